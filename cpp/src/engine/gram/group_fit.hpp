// Groups by recurrences on the Gram matrix: a column's move costs one product with G, as without
// groups.
//
// A group's gain needs only its block of the projected Gram matrix, and its loss only its block of
// B. A move along d, with u = G[:,T] d, changes those by u u* and by d d*.
#pragma once

#include <memory>

#include "base/team.hpp"
#include "engine/fit.hpp"
#include "engine/source.hpp"

namespace lrgreedy {

/// For double precision, given the group of each column.
template <class Wide>
std::unique_ptr<Fit> gram_group_fit(GramSource<Wide>& source, Team& team, Atoms groups);

}  // namespace lrgreedy
