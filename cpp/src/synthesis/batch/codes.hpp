// One signal of a batch: its options, its name in errors, and its place in the codes.
#pragma once

#include <string>

#include "engine/pursue.hpp"
#include "linalg/norms.hpp"
#include "synthesis/solve.hpp"

namespace lrgreedy {

/// In place of a stop reason, for a signal that is to be solved again in a surer way.
inline constexpr std::uint8_t kInDoubt = 255;

inline void merge(BatchSummary& all, BatchSummary part) {
  all = {std::max(all.largest, part.largest), std::max(all.passed_over, part.passed_over)};
}

template <class Scalar>
Index number_of(const Batch<Scalar>& batch, Index c) {
  return batch.numbers.empty() ? batch.first + c : batch.numbers[c];
}

/// Adds the number of signal `c` to the errors of the action.
template <class Scalar, class Action>
void naming(const Batch<Scalar>& batch, Index c, const Action& action) {
  const auto where = [&] { return " (column " + std::to_string(number_of(batch, c)) + " of y)"; };
  try {
    action();
  } catch (const BadColumn& error) {
    throw BadColumn(error.what() + where());
  } catch (const DependentStart& error) {
    throw DependentStart(error.what() + where());
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(error.what() + where());
  }
}

/// Gives `own`, a copy of the shared options, the lists of signal `c`.
template <class Scalar>
void add_own_lists(const Batch<Scalar>& batch, Index c, const Options& shared, Options& own) {
  const auto list = [c](const std::vector<Index>& of_all, MatrixView<bool> mask, auto& out) {
    if (mask.data == nullptr) return;
    out = of_all;
    for (Index atom = 0; atom < mask.rows; ++atom) {
      if (mask(atom, c)) out.push_back(atom);
    }
  };
  list(shared.include, batch.include, own.include);
  list(shared.exclude, batch.exclude, own.exclude);
  if (batch.include.data != nullptr) check(own, batch.include.rows);
}

/// Writes the answer of a finished run, whose residual had been divided by `unit`.
template <class Scalar>
BatchSummary write_code(const Run& run, const Codes<Scalar>& codes, Index c, double unit = 1) {
  const Answer& answer = run.answer();
  const Index size = std::ssize(answer.support);
  if (size > codes.capacity) throw std::length_error("the codes have too few rows");
  in_order(answer.support, [&](Index rank, Index atom, Index position) {
    codes.support[(rank * codes.stride) + c] = atom;
    codes.coef[(rank * codes.stride) + c] = narrowed<Scalar>(answer.coef[position], atom);
  });
  for (Index rank = size; rank < codes.capacity; ++rank) {
    codes.support[(rank * codes.stride) + c] = kNone;
    codes.coef[(rank * codes.stride) + c] = 0;
  }
  codes.rss[c] = answer.rss[0] * unit * unit;
  if (codes.objective != nullptr) codes.objective[c] = answer.objective[0] * unit * unit;
  codes.n_added[c] = run.additions();
  codes.n_removed[c] = run.removals();
  codes.stop_reason[c] = static_cast<std::uint8_t>(answer.reason);
  return {size, run.passed_over()};
}

}  // namespace lrgreedy
