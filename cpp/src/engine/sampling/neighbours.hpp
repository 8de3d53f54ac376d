// A support, and the evidence for each one that differs from it by a single atom or group.
#pragma once

#include <optional>

#include "engine/gram/group_blocks.hpp"
#include "engine/gram/move_product.hpp"
#include "engine/sampling/model.hpp"

namespace lrgreedy {

template <class Wide>
class Neighbours final : private Outlook {
 public:
  static constexpr double kHalf = kIsComplex<Wide> ? 1 : 0.5;

  Neighbours(GramSource<Wide>& source, Team& team, const SupportModel& model)
      : source_(source),
        team_(team),
        model_(model),
        fit_(source, team),
        update_(source, team),
        n_(source.traits().size),
        first_correlations_(n_),
        product_(n_),
        norms_(n_) {
    const Buffer<double> room(kParts<Wide> * padded(n_));
    const Planes<Wide> planes{room.data(), padded(n_)};
    source.correlate(0, {}, nullptr, planes);
    for (Index i = 0; i < n_; ++i) first_correlations_[i] = planes.get(i);
    if (model.noise_std > 0)
      variance_ = std::clamp(abs2(model.noise_std / source.traits().unit), 1e-200, 1e200);
    if (!model.groups.empty()) blocks_.emplace(source, model.groups);
    exponents_.resize(atoms());
  }

  Index atoms() const { return blocks_ ? blocks_->groups.size() : n_; }
  const SupportFit<Wide>& fit() const { return fit_; }
  double ridge() const { return source_.traits().ridge; }

  /// The atoms of the support, whose columns are in the fit in the same order.
  Atoms members() const { return members_; }

  /// The mean of s^2, given the support.
  double noise_variance() const {
    return variance_ > 0 ? variance_ : fit_.energy() / (model_.freedom - (1 / kHalf));
  }

  /// The change in the log of the evidence if e were to change by this much.
  double evidence_of(double change) const {
    if (variance_ > 0) return -kHalf * change / variance_;
    return -kHalf * model_.freedom * std::log(std::max(1 + (change / fit_.energy()), kLeastShare));
  }

  /// Builds everything anew, which also ends any drift.
  void restart(const std::vector<Index>& members, double ridge) {
    source_.set_ridge(ridge);
    fit_.assign({});
    members_.clear();
    correlations_ = first_correlations_;
    norms_.setConstant(1 + ridge);
    if (blocks_) blocks_->restart(ridge);
    for (const Index atom : members) add(atom);
  }

  void add(Index atom) {
    members_.push_back(atom);
    if (blocks_) blocks_->inverse.clear(atom);
    for (const Index column : columns_of(atom)) {
      move_.steps.assign(1, correlations_[column]);
      if (!fit_.add(column, move_).independent)
        throw std::invalid_argument("ridge is too small for columns so nearly dependent");
      follow_move();
    }
  }

  void remove(Index atom) {
    const Atoms columns = columns_of(atom);
    const Index first = std::ranges::find(fit_.support(), columns[0]) - fit_.support().begin();
    std::erase(members_, atom);
    if (!blocks_) norms_[atom] = 0;
    for (Index position = first + std::ssize(columns) - 1; position >= first; --position) {
      fit_.remove(position, move_);
      follow_move();
    }
  }

  /// Writes for each atom the factor by which its flip would change the posterior, in a unit that
  /// keeps all in range, and returns 1 in that unit. The prior's part is given in logarithms.
  float find_odds(double of_joining, double of_leaving, float* out) {
    if (blocks_) {
      weigh_groups(of_joining, of_leaving);
    } else {
      weigh_columns(of_joining, of_leaving);
    }
    for (const Atoms fixed : {model_.include, model_.exclude}) {
      for (const Index atom : fixed) exponents_[atom] = 0;
    }
    const double shift = std::max(exponents_.maxCoeff(), 0.0);
    kernels_.odds(exponents_.data(), shift, norms_.data(), ridge(), 1 + ridge(), !kIsComplex<Wide>,
                  atoms(), out);
    return static_cast<float>(std::exp(std::max(-shift, kernels::kLeastExponent / 2.0)));
  }

 private:
  using Column = Eigen::Array<Wide, Eigen::Dynamic, 1>;

  static constexpr double kLeastShare = 1e-15;  ///< of e, that one flip is believed to leave

  struct Blocks {
    Blocks(GramSource<Wide>& source, Atoms of_columns)
        : groups(of_columns), gram(groups), projected(groups), inverse(groups) {
      source.set_ridge(0);
      source.diagonal_blocks(groups, gram.data());
    }

    void restart(double ridge) {
      projected = gram;
      projected.add_to_diagonals(ridge);
    }

    Groups groups;
    GroupBlocks<Wide> gram;
    GroupBlocks<Wide> projected;
    GroupBlocks<Wide> inverse;  ///< of B
    BlockCholesky<Wide> cholesky;
    std::vector<Wide> part;
  };

  /// It may refer to `atom`.
  Atoms columns_of(const Index& atom) const {
    return blocks_ ? blocks_->groups[atom] : Atoms(&atom, 1);
  }

  double score(Index column) const override { return abs2(correlations_[column]); }

  std::vector<Index> leaders(Index /*count*/,
                             const std::function<bool(Index)>& /*skip*/) const override {
    return {};  // the next flips are a matter of chance
  }

  void follow_move() {
    team_.poll();
    update_.apply(move_, *this, product_.data(), correlations_.data());
    const double sign = move_.adds ? 1 : -1;
    fit_.settle();
    if (!blocks_) {
      norms_ -= sign * product_.abs2();
      return;
    }
    blocks_->projected.update_all(product_.data(), -sign);
    product_.setZero();
    for (std::size_t j = 0; j < move_.atoms.size(); ++j)
      product_[move_.atoms[j]] = move_.direction[j];
    for (const Index group : members_) blocks_->inverse.update(group, product_.data(), sign);
  }

  /// The odds are exp(exponents_) times a power of (1 + ridge) / norms_, which spares a logarithm
  /// for each atom. A member, whose rho is 0, gets the norm that gives it the right odds.
  void weigh_columns(double of_joining, double of_leaving) {
    const double offset = of_joining + (kHalf * std::log(ridge() / (1 + ridge())));
    const bool is_known = variance_ > 0;
    const double scale = kHalf * (is_known ? 1 / variance_ : model_.freedom);
    exponents_ = correlations_.abs2();
    kernels_.log_gains(norms_.data(), ridge(), is_known ? 0 : fit_.energy(), scale, offset, n_,
                       exponents_.data());
    // Up to here, the series moves no odds by a millionth.
    const double reach = offset + std::min(0.5 * scale, std::max(0.2 * scale, 2.0));
    for (Index i = 0; i < n_ && !is_known; ++i) {
      if (exponents_[i] > reach)
        exponents_[i] =
            offset + evidence_of(-abs2(correlations_[i]) / std::max(norms_[i], ridge()));
    }
    for (Index position = 0; position < fit_.size(); ++position) {
      norms_[members_[position]] = (1 + ridge()) * ridge() * fit_.factor().diagonal(position);
      exponents_[members_[position]] = of_leaving + evidence_of(fit_.loss(position));
    }
  }

  /// For the block S, and the vector v in `part`: log(det(scale S)), and v* inverse(S) v.
  std::pair<double, double> factorise(const Wide* block, double scale, double least_pivot) {
    auto& [groups, gram, projected, inverse, cholesky, part] = *blocks_;
    const Index size = std::ssize(part);
    double logarithm = 0;
    cholesky.start(block, size);
    for (Index i = 0; i < size; ++i) {
      const double pivot = std::max(cholesky.propose(i), least_pivot);
      cholesky.take(i, pivot);
      logarithm += std::log(scale * pivot);
    }
    cholesky.solve(part.data());
    return {logarithm, as_vector(part.data(), size).squaredNorm()};
  }

  void weigh_groups(double of_joining, double of_leaving) {
    std::vector<Wide>& part = blocks_->part;
    for (Index group = 0; group < atoms(); ++group) {
      part.clear();
      for (const Index column : blocks_->groups[group]) part.push_back(correlations_[column]);
      const auto [logarithm, gain] = factorise(blocks_->projected[group], 1 / ridge(), ridge());
      exponents_[group] = of_joining + evidence_of(-gain) - (kHalf * logarithm);
    }
    const Wide* z = fit_.coefficients(0);
    for (const Index group : members_) {
      part.assign(z, z + blocks_->groups[group].size());
      z += part.size();
      const auto [logarithm, loss] =
          factorise(blocks_->inverse[group], ridge(), 1 / (static_cast<double>(n_) + ridge()));
      exponents_[group] = of_leaving + evidence_of(loss) - (kHalf * logarithm);
    }
  }

  GramSource<Wide>& source_;
  Team& team_;
  const SupportModel& model_;
  SupportFit<Wide> fit_;
  MoveProduct<Wide> update_;
  Index n_;
  double variance_ = 0;  ///< s^2, or 0 if it is unknown
  Column first_correlations_;
  Column correlations_;
  Column product_;
  Eigen::ArrayXd norms_;  ///< rho; with groups, always 1 + ridge
  Eigen::ArrayXd exponents_;
  const kernels::Table<double>& kernels_ = kernels_for<double>();
  std::optional<Blocks> blocks_;
  std::vector<Index> members_;
  Move<Wide> move_;
};

}  // namespace lrgreedy
