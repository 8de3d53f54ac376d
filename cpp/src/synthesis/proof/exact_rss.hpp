// The rss of one support, from the data, in twice the precision. It has the last word on every
// support that the bounds cannot rule out.
#pragma once

#include <mutex>
#include <unordered_map>

#include "base/scalar.hpp"
#include "synthesis/proof/prove.hpp"
#include "synthesis/proof/triangle.hpp"

namespace lrgreedy::proof {

struct Subset {
  std::vector<Index> support;  ///< without the atoms that depend on those before them
  double rss = 0;
};

template <class Wide>
class ExactRss {
 public:
  using Number = NumberOf<Twice, Wide>;

  explicit ExactRss(const ProofProblem<Wide>& problem) : problem_(problem) {}

  /// The inner product of two columns of the data, with the rows of the ridge.
  Number product(Index i, Index j) const {
    const Wide* left = &problem_.data(0, i);
    const Wide* right = &problem_.data(0, j);
    Number total{};
    for (Index row = 0; row < problem_.data.rows; ++row) {
      total = total + (conjugate(number_of<Twice>(left[row])) * number_of<Twice>(right[row]));
    }
    const bool has_ridge = i == j && i + 1 < problem_.data.cols && problem_.ridge > 0;
    return has_ridge ? total + (total * Twice{problem_.ridge}) : total;
  }

  /// Gram-Schmidt on the inner products: directions[j] holds the weights of an orthogonal column.
  Subset operator()(Atoms atoms) {
    Subset subset;
    std::vector<std::vector<Number>> directions;
    std::vector<Twice> norms;
    std::vector<Number> weights;
    const auto outside = [&](Index column) {
      std::vector<Number> products;
      for (const Index member : subset.support) products.push_back(remembered(member, column));
      Twice norm = real_of(remembered(column, column));
      weights.assign(directions.size(), Number{});
      for (std::size_t j = 0; j < directions.size(); ++j) {
        Number along{};
        for (std::size_t i = 0; i <= j; ++i)
          along = along + (conjugate(directions[j][i]) * products[i]);
        norm = norm - (square(along) / norms[j]);
        along = along * (Twice{1} / norms[j]);
        for (std::size_t i = 0; i <= j; ++i) weights[i] = weights[i] - (directions[j][i] * along);
      }
      return norm;
    };
    for (const Index atom : atoms) {
      const Twice norm = outside(atom);
      double noise = abs2(problem_.errors[atom]);
      for (std::size_t i = 0; i < weights.size(); ++i) {
        noise += rough(square(weights[i])) * abs2(problem_.errors[subset.support[i]]);
      }
      if (!(rough(norm) > noise)) continue;
      weights.push_back(Number{Twice{1}});
      directions.push_back(weights);
      norms.push_back(norm);
      subset.support.push_back(atom);
    }
    subset.rss = std::max(rough(outside(problem_.data.cols - 1)), 0.0);
    return subset;
  }

 private:
  static constexpr std::size_t kMostRemembered = 1'000'000;

  Number remembered(Index i, Index j) {
    const Index key = (i * problem_.data.cols) + j;
    {
      const std::scoped_lock lock(mutex_);
      if (const auto found = products_.find(key); found != products_.end()) return found->second;
    }
    const Number value = product(i, j);
    const std::scoped_lock lock(mutex_);
    if (products_.size() < kMostRemembered) products_.emplace(key, value);
    return value;
  }

  const ProofProblem<Wide>& problem_;
  std::mutex mutex_;
  std::unordered_map<Index, Number> products_;
};

}  // namespace lrgreedy::proof
