// The average over the supports of one signal, from several chains that are spread over the
// threads.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>

#include "engine/sampling/model.hpp"
#include "synthesis/dictionary.hpp"

namespace lrgreedy {

struct Sampling {
  Atoms start;  ///< the free atoms of the first support
  std::uint64_t seed = 0;
  Index flips = 0;   ///< of all chains together, at most
  double error = 0;  ///< it stops once no standard error of a probability is larger
  Index draws = 0;   ///< about as many draws of x to keep, up to twice over
  double seconds = std::numeric_limits<double>::infinity();
  std::function<void(Index flips)> report{};
};

/// For double precision only. Unless the time runs out, the threads do not change the answer.
template <class Wide>
Averages sample(Team& team, Dictionary<Wide>& dictionary, MatrixView<Wide> signal,
                const SupportModel& model, const Sampling& sampling);

}  // namespace lrgreedy
