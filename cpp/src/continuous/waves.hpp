// The products of tones a_j(u) = exp(s_j u) with each other and with a record.
//
// Even samples are laid out as the lines of a table, so that u = down[line] + across[place]. A tone
// is then a column times a row. Its sums over the record follow from sums over those two short
// vectors, and its products with a signal are matrix products. Other samples are a single line.
#pragma once

#include <array>
#include <vector>

#include "base/scalar.hpp"
#include "base/team.hpp"

namespace lrgreedy {

/// Real numbers in C order.
using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

class Record {
 public:
  /// `parts` is y, or its real and then its imaginary part. With `is_even`, u must be i / (m - 1).
  Record(std::span<const double> u, std::span<const double> parts, std::span<const double> weights,
         bool is_even);

  bool is_complex() const { return signal_.rows() > down_.size(); }

  /// The lines of the real part, and then those of any imaginary part. The last ends in zeros.
  const RowMatrix& signal() const { return signal_; }

  /// Laid out as the signal.
  const RowMatrix& weights() const { return weights_; }

 private:
  friend class Waves;

  Eigen::VectorXd down_;
  Eigen::VectorXd across_;
  Eigen::VectorXd across_weights_;  ///< empty for weights of 1
  Eigen::VectorXd odd_;             ///< the u whose weight is not that of their place
  Eigen::VectorXd excess_;          ///< by so much
  RowMatrix signal_;
  RowMatrix weights_;
};

/// For p = 0, 1 and 2, the sums over the record of w u^p times a product of two tones.
struct ToneMoments {
  std::array<Eigen::MatrixXcd, 3> conjugate;  ///< of conj(a_i) a_j
  std::array<Eigen::MatrixXcd, 3> plain;      ///< of a_i a_j, for a real record
};

class Waves {
 public:
  Waves(Team& team, const Record& record, Eigen::VectorXcd exponents);

  ToneMoments moments() const;

  /// The sums of conj(a_j) v, and with `slopes` then those of u conj(a_j) v.
  Eigen::VectorXcd correlate(const RowMatrix& v, bool slopes) const;

  /// The sum of z_j a_j, or its real part for a real record.
  RowMatrix synthesize(const Eigen::VectorXcd& z) const;

 private:
  RowMatrix at(const Eigen::VectorXd& u) const;
  ToneMoments moments_of(const RowMatrix& values, const Eigen::VectorXd& weights) const;

  Team& team_;
  const Record& record_;
  Eigen::VectorXcd exponents_;
  RowMatrix down_;  ///< a row for each u: the two parts of each a_j, and then of each u a_j
  RowMatrix across_;
};

}  // namespace lrgreedy
