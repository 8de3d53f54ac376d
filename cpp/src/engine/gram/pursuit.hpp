// A run on a Gram source, which is all that a new source needs.
#pragma once

#include "engine/gram/gram_fit.hpp"
#include "engine/run.hpp"

namespace lrgreedy {

template <class Scalar>
class Pursuit : public Run {
 public:
  Pursuit(GramSource<Scalar>& source, Team& team) : Run(team), own_(source, team) { use(own_); }

 private:
  GramFit<Scalar> own_;
};

}  // namespace lrgreedy
