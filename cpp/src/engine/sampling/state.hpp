// A support whose atoms each have a scale, and the evidence for changing any one of them.
#pragma once

#include <numeric>
#include <optional>

#include "base/deadline.hpp"
#include "engine/gram/group_blocks.hpp"
#include "engine/gram/move_product.hpp"
#include "engine/sampling/model.hpp"

namespace lrgreedy {

struct Member {
  Index atom;
  Index scale;  ///< 0 is the shared one
};

template <class Wide>
class SupportState final : private Outlook {
 public:
  static constexpr double kHalf = kIsComplex<Wide> ? 1 : 0.5;

  SupportState(GramSource<Wide>& source, Team& team, const SupportModel& model)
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
    ridges_.push_back(model.ridge);
    ridges_.insert(ridges_.end(), model.own_ridges.begin(), model.own_ridges.end());
    first_columns_.assign(atoms(), kNone);
  }

  Index atoms() const { return blocks_ ? blocks_->groups.size() : n_; }
  Index width(Index atom) const { return blocks_ ? std::ssize(blocks_->groups[atom]) : 1; }
  const SupportFit<Wide>& fit() const { return fit_; }

  /// Of each scale.
  const std::vector<double>& ridges() const { return ridges_; }

  /// Their columns are in the fit in the same order.
  const std::vector<Member>& members() const { return members_; }
  bool has(Index atom) const { return first_columns_[atom] != kNone; }

  /// The mean of s^2, given the support.
  double noise_variance() const {
    return variance_ > 0 ? variance_ : fit_.energy() / (model_.freedom - (1 / kHalf));
  }

  bool knows_noise() const { return variance_ > 0; }

  /// The change in the log of the evidence if e were to change by this much.
  double evidence_of(double change) const {
    if (variance_ > 0) return -kHalf * change / variance_;
    return -kHalf * model_.freedom * std::log(std::max(1 + (change / fit_.energy()), kLeastShare));
  }

  double log_evidence() const {
    const double e = fit_.energy();
    return kHalf *
           (log_determinant_ - (knows_noise() ? e / variance_ : model_.freedom * std::log(e)));
  }

  /// Builds everything anew, which also ends any drift. After the deadline, only atoms that are
  /// among the first `needed` still join.
  void restart(const std::vector<Member>& given, double shared_ridge,
               const Deadline* deadline = nullptr, Index needed = 0) {
    const std::vector<Member> members(given.begin(), given.end());  // which may be members_
    for (const Index column : fit_.support()) source_.set_ridge(column, 0);
    for (const Member& member : members_) first_columns_[member.atom] = kNone;
    ridges_[0] = shared_ridge;
    fit_.assign({});
    members_.clear();
    correlations_ = first_correlations_;
    norms_.setOnes();
    log_determinant_ = 0;
    if (blocks_) blocks_->projected = blocks_->gram;
    for (const Member& member : members) {
      if (deadline != nullptr && std::ssize(members_) >= std::max(needed, kSurelyQuick) &&
          deadline->passed()) {
        return;
      }
      add(member);
    }
  }

  void add(const Member member) {
    members_.push_back(member);
    first_columns_[member.atom] = fit_.size();
    if (blocks_) blocks_->inverse.clear(member.atom);
    const double ridge = ridges_[member.scale];
    for (const Index column : columns_of(member.atom)) {
      source_.set_ridge(column, ridge);
      move_.steps.assign(1, correlations_[column]);
      if (!fit_.add(column, move_).independent)
        throw std::invalid_argument("ridge is too small for columns so nearly dependent");
      log_determinant_ += std::log(ridge * abs2(move_.direction.back()));
      follow_move();
    }
  }

  void remove(Index atom) {
    const Atoms columns = columns_of(atom);
    const auto place = std::ranges::find(members_, atom, &Member::atom);
    const double ridge = ridges_[place->scale];
    const Index first = std::exchange(first_columns_[atom], kNone);
    for (auto later = members_.erase(place); later != members_.end(); ++later) {
      first_columns_[later->atom] -= std::ssize(columns);
    }
    // The moves then build up rho with the ridge, which goes as the atom does.
    norms_[columns[0]] = -ridge;
    if (blocks_) blocks_->projected.fill_diagonal(atom, -ridge);
    for (Index i = std::ssize(columns) - 1; i >= 0; --i) {
      log_determinant_ -= std::log(ridge * fit_.factor().diagonal(first + i));
      fit_.remove(first + i, move_);
      follow_move(columns[i]);
    }
  }

  /// Writes rho and |c|^2 of each atom's first column. They mean nothing for a member.
  void describe(Eigen::ArrayXd& norms, Eigen::ArrayXd& squares) const {
    if (!blocks_) {
      norms.head(n_) = norms_;
      squares.head(n_) = correlations_.abs2();
      return;
    }
    for (Index atom = 0; atom < atoms(); ++atom) {
      norms[atom] = std::real(*blocks_->projected[atom]);
      squares[atom] = abs2(correlations_[blocks_->groups[atom][0]]);
    }
  }

  /// For a member of one column: rho, |c|^2 and e as they would be without it.
  std::array<double, 3> without(const Member& member) const {
    const Index position = first_columns_[member.atom];
    const double pivot = 1 / fit_.factor().diagonal(position);
    const double loss = fit_.coefficient_energy(position) * pivot;
    return {pivot - ridges_[member.scale], loss * pivot, fit_.energy() + loss};
  }

  /// The change in the log of the evidence if an atom that is no member joined with this ridge.
  double of_joining(Index atom, double ridge) {
    if (!blocks_) {
      const double pivot = std::max(norms_[atom], 0.0) + ridge;
      return evidence_of(-abs2(correlations_[atom]) / pivot) + (kHalf * std::log(ridge / pivot));
    }
    part_.clear();
    for (const Index column : columns_of(atom)) part_.push_back(correlations_[column]);
    const auto [logarithm, gain] = factorise(blocks_->projected[atom], 1 / ridge, 1, 1);
    return evidence_of(-gain / ridge) - (kHalf * logarithm);
  }

  /// The same if a member took this ridge. An infinite one stands for its leaving.
  ///
  /// A ridge that is higher by d raises e by d z* inverse(I + d B) z, for the member's part of B.
  double of_rescaling(const Member& member, double ridge) {
    const Index first = first_columns_[member.atom];
    const double own = ridges_[member.scale];
    const bool leaves = std::isinf(ridge);
    const double ratio = leaves ? 0 : own / ridge;
    const double rise = own * (1 - ratio);  // d own / ridge
    const double least =
        ratio > 1 ? ratio * std::min(own, ridge) / (1 + own) / 2 / static_cast<double>(n_) : 0;
    const Wide* z = fit_.coefficients(0) + first;
    if (width(member.atom) == 1) {
      const double pivot = std::max(ratio + (rise * fit_.factor().diagonal(first)), least);
      return evidence_of(rise * abs2(*z) / pivot) - (kHalf * std::log(pivot));
    }
    part_.assign(z, z + width(member.atom));
    const auto [logarithm, loss] =
        factorise(blocks_->inverse[member.atom], rise, ratio,
                  std::max(least, 1e-6 * own / (own + static_cast<double>(n_))));
    return evidence_of(rise * loss) - (kHalf * logarithm);
  }

 private:
  using Column = Eigen::Array<Wide, Eigen::Dynamic, 1>;

  static constexpr double kLeastShare = 1e-15;  ///< of e, that one flip is believed to leave
  static constexpr Index kSurelyQuick = 32;     ///< members

  struct Blocks {
    Blocks(GramSource<Wide>& source, Atoms of_columns)
        : groups(of_columns), gram(groups), projected(groups), inverse(groups) {
      source.diagonal_blocks(groups, gram.data());
    }

    Groups groups;
    GroupBlocks<Wide> gram;
    GroupBlocks<Wide> projected;
    GroupBlocks<Wide> inverse;  ///< of B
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

  void follow_move(Index gone = kNone) {
    team_.poll();
    update_.apply(move_, *this, product_.data(), correlations_.data());
    if (gone != kNone) source_.set_ridge(gone, 0);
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
    for (const Member& member : members_)
      blocks_->inverse.update(member.atom, product_.data(), sign);
  }

  /// For S = factor * block + shift * I, and v in `part_`: log(det(S)), and v* inverse(S) v.
  std::pair<double, double> factorise(const Wide* block, double factor, double shift,
                                      double least_pivot) {
    const Index size = std::ssize(part_);
    block_.resize(GroupBlocks<Wide>::triangle(size));
    for (Index i = 0; i < std::ssize(block_); ++i) block_[i] = factor * block[i];
    double logarithm = 0;
    cholesky_.start(block_.data(), size);
    for (Index i = 0; i < size; ++i) {
      block_[GroupBlocks<Wide>::triangle(i) + i] += shift;
      const double pivot = std::max(cholesky_.propose(i), least_pivot);
      cholesky_.take(i, pivot);
      logarithm += std::log(pivot);
    }
    cholesky_.solve(part_.data());
    return {logarithm, as_vector(part_.data(), size).squaredNorm()};
  }

  GramSource<Wide>& source_;
  Team& team_;
  const SupportModel& model_;
  SupportFit<Wide> fit_;
  MoveProduct<Wide> update_;
  Index n_;
  double variance_ = 0;         ///< s^2, or 0 if it is unknown
  double log_determinant_ = 0;  ///< of R B
  Column first_correlations_;
  Column correlations_;
  Column product_;
  Eigen::ArrayXd norms_;  ///< rho, without a ridge of the atom's own. Unused with groups
  std::optional<Blocks> blocks_;
  std::vector<double> ridges_;
  std::vector<Member> members_;
  std::vector<Index> first_columns_;  ///< in the fit, of each member
  Move<Wide> move_;
  BlockCholesky<Wide> cholesky_;
  std::vector<Wide> block_;
  std::vector<Wide> part_;
};

}  // namespace lrgreedy
