// Recovers two spikes from 40 random measurements.
#include <iostream>
#include <lrgreedy/lrgreedy.hpp>
#include <random>
#include <vector>

int main() {
  const lrgreedy::Index m = 40;
  const lrgreedy::Index n = 100;
  std::mt19937 random(0);
  std::normal_distribution<double> normal;
  std::vector<double> entries(m * n);
  for (double& entry : entries) entry = normal(random);
  const lrgreedy::MatrixView<double> matrix{entries.data(), m, n, /*row_step=*/n, /*col_step=*/1};

  std::vector<double> y(m);
  for (lrgreedy::Index i = 0; i < m; ++i) y[i] = 2 * matrix(i, 7) - matrix(i, 30);

  lrgreedy::Options options;
  options.rule = lrgreedy::Rule::kIolsr;
  options.eps = 1e-6;
  const auto solution = lrgreedy::solve(matrix, {y.data(), m, 1, 1, m}, options);
  for (std::size_t i = 0; i < solution.support.size(); ++i) {
    std::cout << "x[" << solution.support[i] << "] = " << solution.coef[i] << '\n';
  }
}
