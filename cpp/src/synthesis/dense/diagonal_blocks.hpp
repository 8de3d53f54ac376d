// The blocks of G that belong to groups, from one pass over a dense M.
#pragma once

#include "synthesis/dictionary.hpp"

namespace lrgreedy {

/// As GramSource::diagonal_blocks. A few rows of many groups are read at a time, so that each cache
/// line of an M in C order is fetched once.
template <class Scalar>
void sum_diagonal_blocks(Team& team, const Dictionary<Scalar>& dictionary, const Groups& groups,
                         Scalar* out) {
  const MatrixView<Scalar> matrix = dictionary.matrix();
  const Index height = matrix.row_step == 1 ? 512 : 64;
  std::vector<Index> starts{0};
  for (Index group = 0; group < groups.size(); ++group) {
    const Index size = std::ssize(groups[group]);
    starts.push_back(starts.back() + (size * (size + 1) / 2));
  }
  std::fill_n(out, starts.back(), Scalar{0});
  const Index tasks = std::min(groups.size(), 2 * team.size());
  team.run(tasks, matrix.rows * starts.back(), [&](Index task, Index worker) {
    Team alone(team, worker);
    Scratch<Scalar> room;
    for (Index top = 0; top < matrix.rows; top += height) {
      alone.poll();
      const MatrixView<Scalar> rows = matrix.middle_rows(top, std::min(height, matrix.rows - top));
      for (Index group = groups.size() * task / tasks; group < groups.size() * (task + 1) / tasks;
           ++group) {
        const Atoms columns = groups[group];
        const Index size = std::ssize(columns);
        if (size == 1) continue;
        Scalar* copies = room.at_least(size * height);
        const auto copy = [&](Index i) { return as_vector(copies + (i * height), rows.rows); };
        copy_some_columns(
            rows, size, [&](Index i) { return columns[i]; },
            [&](Index i) { return copy(i).data(); });
        Scalar* sums = out + starts[group];
        for (Index i = 0; i < size; sums += ++i) {
          copy(i) *= dictionary.scales()[columns[i]];
          for (Index j = 0; j < i; ++j) sums[j] += copy(i).dot(copy(j));
        }
      }
    }
  });
  for (Index group = 0; group < groups.size(); ++group) {
    Index i = 0;
    for (const Index column : groups[group]) {
      out += ++i;
      out[-1] = dictionary.diagonal()[column];
    }
  }
}

}  // namespace lrgreedy
