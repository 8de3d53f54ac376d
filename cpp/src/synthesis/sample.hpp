// The average over the supports of one signal, from several chains that are spread over the
// threads.
#pragma once

#include "engine/sampling/model.hpp"
#include "synthesis/dictionary.hpp"

namespace lrgreedy {

/// For double precision only. Unless the time runs out, the threads do not change the answer.
template <class Wide>
Averages sample(Team& team, Dictionary<Wide>& dictionary, MatrixView<Wide> signal,
                const SupportModel& model, const Sampling& sampling);

}  // namespace lrgreedy
