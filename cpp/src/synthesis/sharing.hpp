// How the work of a call is divided. No choice that depends on the threads changes an answer.
#pragma once

#include "lrgreedy/synthesis/dense.hpp"
#include "lrgreedy/synthesis/solve.hpp"

#if __has_include(<unistd.h>)
#include <unistd.h>
#endif

namespace lrgreedy {

/// What M takes, or would take if it were dense.
template <class Scalar>
double dense_bytes(const Dictionary<Scalar>& dictionary) {
  return static_cast<double>(dictionary.rows()) * static_cast<double>(dictionary.cols()) *
         sizeof(Scalar);
}

/// What helpers cost this call, beside one that has to start them.
inline double share_of_start(const Team& team) { return team.in_series() ? 0.15 : 1; }

/// The bytes of a core's L2 cache, or no more than 0 if the system does not say.
inline double own_cache() {
#ifdef _SC_LEVEL2_CACHE_SIZE
  static const auto bytes = static_cast<double>(sysconf(_SC_LEVEL2_CACHE_SIZE));
  return bytes;
#else
  return 0;
#endif
}

/// Whether one solve is over before a thread has paid for its start. Few long passes over M are
/// easier to share than many short ones, and those over a small M in C order are not shared at all.
/// If M sits easily in one core's cache, half a pass takes no longer than handing it over.
template <class Scalar>
bool is_brief(const Team& team, const Dictionary<Scalar>& dictionary, Index size) {
  const double bytes = dense_bytes(dictionary);
  const bool few_passes = bytes > 2e6 || dictionary.rows() > 8 * dictionary.cols();
  const bool splits = bytes > 1e6 || (dictionary.matrix().row_step == 1 && 3 * bytes > own_cache());
  return bytes * static_cast<double>(size + 8) <
         (few_passes ? 24e6 : 60e6) * (splits || few_passes ? share_of_start(team) : 1);
}

/// A rough count for a batch that also multiplies M by some `columns` of its own.
template <class Scalar>
double cycles(const Dictionary<Scalar>& dictionary, const Batch<Scalar>& batch, Index size,
              Index columns) {
  const auto m = static_cast<double>(dictionary.rows());
  const auto n = static_cast<double>(dictionary.cols());
  const auto k = static_cast<double>(size);
  const auto count = static_cast<double>(batch.signals.cols);
  const double products =
      (m * n * (count + static_cast<double>(columns))) + (count * k * ((n * k) + (8 * m)));
  const double each = (batch.row_scales.data != nullptr ? 2.5 : 1) * (800 + (400 * k));
  return (products * sizeof(Scalar) / 40) + (count * each);
}

/// Whether a batch is over before a thread has paid for its start.
template <class Scalar>
bool is_brief(const Team& team, const Dictionary<Scalar>& dictionary, const Batch<Scalar>& batch,
              Index size) {
  const Index picks = batch.signals.cols * size;
  const Index columns =
      batch.row_scales.data != nullptr ? picks : std::min(dictionary.cols() / 2, 2 * picks);
  return cycles(dictionary, batch, size, 4 + columns) < 550'000 * share_of_start(team);
}

/// Whether the signals are solved before a small M and all its G, which one thread has made, could
/// reach the cache of another. The threads make the G of a tall M together.
template <class Scalar>
bool stay_with_gram(const Dictionary<Scalar>& dictionary, const Batch<Scalar>& batch, Index size) {
  const auto* dense = dynamic_cast<const DenseDictionary<Scalar>*>(&dictionary);
  if (dense == nullptr || dense->gram() == nullptr || dense->sums_slabs()) return false;
  const auto bytes =
      static_cast<double>((dense->rows() + dense->cols()) * dense->cols()) * sizeof(Scalar);
  return bytes < 500'000 && batch.row_scales.data == nullptr &&
         cycles(dictionary, batch, size, 0) < 60'000 + (bytes / 2);
}

/// Whether the signals are few enough to share the passes over M, as one block. Their first
/// correlations must tell which atoms they will need, and a pass must be dear.
template <class Scalar>
bool go_together(const Dictionary<Scalar>& dictionary, const Batch<Scalar>& batch, Index size) {
  const auto* dense = dynamic_cast<const DenseDictionary<Scalar>*>(&dictionary);
  if (dense == nullptr) return false;
  const bool dear = bytes_of(dense->matrix()) > 6'000'000 && dense->rows() >= 50 * size * size;
  return (dear || dense->is_very_tall()) && dense->gram() == nullptr &&
         batch.row_scales.data == nullptr && batch.first == 0 &&
         std::max(batch.signals.cols, batch.total) <= 16 &&
         batch.signals.rows * batch.signals.cols <= (Index{1} << 22);
}

/// Signals whose A* y is one product. Large blocks read M less often, and small ones even out the
/// threads' loads, which matters if the moves take most of the time. A pass over a large M for a
/// small block waits for the memory, and so counts for more.
template <class Scalar>
Index block_size(const Dictionary<Scalar>& dictionary, Index count, Index size, Index threads) {
  const Index m = dictionary.rows();
  const Index longest = std::max(m, dictionary.cols()) * Index{sizeof(Scalar)};
  const Index most = std::clamp(200'000 / longest / 12 * 12, Index{12}, Index{48});
  const Index pass = dense_bytes(dictionary) > 4e6 ? 16 * m : m;
  const Index tasks = threads == 1 ? 1 : threads * (size * size > pass ? 4 : 1);
  const Index even = divide_up(count, round_up(std::max(tasks, divide_up(count, most)), threads));
  return std::clamp((Index{8} << 20) / longest, Index{1}, even);
}

struct Sharing {
  bool together;
  bool spread;  ///< each thread has signals of its own; or else all share each solve
  Index block;
};

/// For a dictionary that has been prepared.
template <class Scalar>
Sharing share_out(const Dictionary<Scalar>& dictionary, const Batch<Scalar>& batch, Index size,
                  Index threads) {
  const Index count = batch.signals.cols;
  if (go_together(dictionary, batch, size)) return {true, false, count};
  const bool uneven = count < 3 * threads && count % threads != 0;
  const bool large = dense_bytes(dictionary) > 1e6;
  const bool spread = count >= threads && !(large && uneven) &&
                      !dictionary.needs_calling_thread() &&
                      !stay_with_gram(dictionary, batch, size);
  return {false, spread, block_size(dictionary, count, size, spread ? threads : 1)};
}

}  // namespace lrgreedy
