// The compact fit of one real signal, whose candidates are screened by a 16-bit copy of A.
//
// A move along the unit direction q = A v changes c and rho by u = A' q. No entry of the copy is
// off by more than half a step, so no column is off by more than d = sqrt(m) / 2 steps. There are
// two ways to u:
//
//     by rounding q, so that one product can serve many fits      |error of u[i]| <= 2 d
//     from Gram columns of the copy, found a few at a time        |error of u[i]| <= d (1 + |v|_1)
//
// Either way |error of c[i]| <= d |r| + |drift|, where the drift sums the errors of the directions,
// each times its step. c is renewed from the residual r when that has grown. Each rho is kept as a
// lower bound. So every atom has an upper bound on its score. Those whose bound reaches the best
// exact score are appraised from the data, and the answer is that of exact products. The fit is in
// doubt once the appraisals cost more than the rounding saves.
#pragma once

#include "engine/compact/compact_support.hpp"
#include "synthesis/dense/gram_cache.hpp"
#include "synthesis/screening/rounded_matrix.hpp"

namespace lrgreedy {

template <class Real>
class RoughFit final : public CompactSupport<Real> {
  using Support = CompactSupport<Real>;
  using Support::addition_, Support::columns_, Support::cross_, Support::kernels_, Support::size_,
      Support::support_, Support::traits_;

 public:
  /// A = matrix diag(scales), and `rounded` is its nearest copy. `traits` are those of the loaded
  /// signal.
  RoughFit(MatrixView<Real> matrix, std::span<const Real> scales, RoundedMatrix<Real>& rounded,
           const SourceTraits& traits, Index size)
      : Support(traits, size, false),
        matrix_(matrix),
        scales_(scales),
        rounded_(rounded),
        m_(matrix.rows),
        stride_(padded(matrix.cols)),
        length_(spread_length<Real>(m_)),
        values_(2 * stride_),
        vectors_(2 * length_),
        directions_(kMostWaiting * 2 * length_),
        step_(std::sqrt(static_cast<double>(m_)) / 2 / kernels::kRoundedNorm) {
    ranking_.values = {norms(), correlations(), matrix.cols};
  }

  /// For a fit that is alone. A pass over the copy then serves the likely next moves too.
  void keep_gram_columns(PassWidths widths) {
    cache_.emplace(matrix_.cols, 1, widths, [this](Atoms atoms, std::span<float* const> columns) {
      rounded_.gram_columns(atoms, columns);
    });
    product_ = Scratch<float>(stride_);
    moved_ = Buffer<float>(stride_);
  }

  /// y over its unit, which must outlive the run.
  void load(const Real* signal) { signal_ = signal; }

  void configure(const Selection& selection) override { ranking_.selection = selection; }

  Coefficient coefficient(Index /*signal*/, Index position) const override {
    return in_units(this->z()[position], scales_[support_[position]], traits_.unit);
  }

  std::vector<Index> assign(Atoms atoms) override {
    std::fill_n(correlations(), stride_, 0.0F);
    const auto first = static_cast<float>(1 + traits_.ridge) * (1 - kEpsilon<float>);
    for (Index atom = 0; atom < matrix_.cols; ++atom)
      norms()[atom] = scales_[atom] > 0 ? first : kBarred;
    std::fill(norms() + matrix_.cols, norms() + stride_, kBarred);
    for (const Index atom : selection_.excluded()) norms()[atom] = kBarred;
    moves_.clear();
    if (cache_) cache_->clear();
    free_ = copies_;
    appraised_ = {};
    spare_ = nullptr;
    is_renewed_ = false;
    credit_ = kFirstCredit * matrix_.cols;
    return this->restart(as_vector(signal_, m_).squaredNorm(), atoms);
  }

  /// The moves that the candidates have yet to see. The caller is to apply them to all columns
  /// before it next uses the fit, so that one product can serve many fits.
  void take_moves(std::vector<kernels::RoughMove>& out) {
    queue_all();
    out.insert(out.end(), moves_.begin(), moves_.end());
    moves_.clear();
  }

  Candidate best(Index additions_left) override {
    ranking_.additions_left = additions_left;
    if (!this->has_room() || !this->resolves(this->energy_)) return kInDoubt;
    queue_all();
    apply_moves();
    credit_ += matrix_.cols / kAtomsForEachCredit;
    const Index leader =
        rough_
            .advance({nullptr, 0, nullptr, nullptr, correlations(), norms(), nullptr, nullptr,
                      selection_.by_gain(), stride_, selection_.positive()})
            .index;
    contenders_.clear();
    if (leader == kNone || !contend(leader) || !contend_beside(leader)) return kInDoubt;
    const Appraisal& top = *std::ranges::max_element(contenders_, {}, &Appraisal::score);
    if (!this->resolves(top.score)) return kInDoubt;
    const double level =
        this->rounding_errors().tie_level(selection_, top.atom, abs2(top.correlation), top.norm);
    Index lowest = top.atom;
    for (const Appraisal& each : contenders_) {
      if (each.score > level) lowest = std::min(lowest, each.atom);
    }
    return {lowest, top.score};
  }

  /// Exchanges are left to the successor.
  Candidate best_replacement(Index /*position*/) override { return kInDoubt; }

  bool may_add(Index atom) override {
    queue_addition();
    return this->has_room() && norms()[atom] < kBarred &&
           appraise(atom).norm > this->levels().error;
  }

  double add(Index atom) override {
    if (!may_add(atom)) {
      this->stale_ = true;
      return kRefused;
    }
    columns_[size_] = column_;
    spare_ = nullptr;
    const Appraisal found = std::exchange(appraised_, {});
    return this->join(atom, found.norm, found.correlation);
  }

  double remove(Index position) override {
    appraised_ = {};
    const Real* column = columns_[position];
    const double rise = this->leave(position, [&] {
      queue_addition();
      norms()[support_[position]] = 0;  // to which the move adds
      queue(this->removal_);
    });
    if (matrix_.row_step != 1) free_.push_back(*std::ranges::find(copies_, column));
    return rise;
  }

 private:
  static constexpr float kBarred = std::numeric_limits<float>::infinity();
  static constexpr Candidate kInDoubt{kNone, 0, 0};
  static constexpr Index kMostWaiting = 4;

  // Appraisals are paid for in columns read. An exact Gram column reads all n.
  static constexpr Index kFirstCredit = 2;  // times n
  static constexpr Index kAtomsForEachCredit = 3;
  static constexpr Index kColumnsForAGather = 8;

  /// c is renewed when the drift is this share of the last step. The best two of many scores are
  /// about a tenth apart, so a larger one would bring a second contender to most moves.
  static constexpr double kMostDrift = 0.02;

  struct Appraisal {
    Index atom = kNone;
    Real norm = 0;
    Real correlation = 0;
    double score = 0;
  };

  float* correlations() const { return values_.data(); }
  float* norms() const { return values_.data() + stride_; }
  Real* work() const { return vectors_.data(); }
  Real* drift() const { return vectors_.data() + length_; }

  double residual_norm() const { return std::sqrt(std::max<double>(this->energy_, 0)); }

  /// The weights of the members' columns, for these of their atoms.
  const Real* on_columns(const Real* weights, Real factor) {
    for (Index j = 0; j < size_; ++j) scaled_[j] = factor * weights[j] * scales_[support_[j]];
    return scaled_.data();
  }

  Real evaluate(Real* correlation) override {
    appraised_ = {};  // `correlation` may be the room of its entries of G
    std::fill_n(correlation, size_, Real{0});
    Real energy = kernels_.residual(
        {columns_.data(), on_columns(this->z(), -1), size_, signal_, nullptr, 0, m_, correlation});
    const auto ridge = static_cast<Real>(traits_.ridge);
    for (Index j = 0; j < size_; ++j) {
      correlation[j] = (correlation[j] * scales_[support_[j]]) - (ridge * this->z()[j]);
      energy += ridge * abs2(this->z()[j]);
    }
    return energy;
  }

  /// Column `atom` of M: in place, or in a copy that the next member may keep.
  const Real* fetch(Index atom) {
    if (matrix_.row_step == 1) return &matrix_(0, atom);
    if (spare_ == nullptr) {
      if (free_.empty()) free_.push_back(copies_.emplace_back(arena_.take(length_)));
      spare_ = free_.back();
      free_.pop_back();
    }
    kernels_.gather(&matrix_(0, atom), matrix_.row_step, m_, spare_);
    return spare_;
  }

  /// Finds rho and c from the data, and prepares the atom's addition.
  const Appraisal& appraise(Index atom) {
    if (appraised_.atom == atom) return appraised_;
    column_ = fetch(atom);
    kernels_.rescale(column_, scales_[atom], m_, work());
    columns_[size_] = signal_;
    std::fill_n(cross_.begin(), size_ + 1, Real{0});
    kernels_.dots(columns_.data(), size_ + 1, 0, m_, work(), cross_.data());
    for (Index j = 0; j < size_; ++j) cross_[j] *= scales_[support_[j]];
    this->border();
    const auto cross = as_vector(cross_.data(), size_);
    const Real norm =
        static_cast<Real>(1 + traits_.ridge) + cross.dot(as_vector(addition_.weights, size_));
    const Real correlation = cross_[size_] - cross.dot(as_vector(this->z(), size_));
    const bool competes = !selection_.positive() || correlation > 0;
    return appraised_ = {atom, norm, correlation,
                         competes ? selection_.score(atom, abs2(correlation), norm) : 0};
  }

  /// Returns false if the atom is too close to the support, or the appraisals are too many.
  bool contend(Index atom) {
    const Appraisal& found = contenders_.emplace_back(appraise(atom));
    norms()[atom] =
        std::max(static_cast<float>(found.norm) - kEpsilon<float>, kernels::kLeastRoughNorm);
    credit_ -= size_ + kColumnsForAGather;
    return credit_ >= 0 && found.norm > this->levels().reliable;
  }

  /// Appraises all other atoms whose score may reach that of the best so far.
  bool contend_beside(Index leader) {
    const double error = correlation_error();
    const double slack =
        this->levels().error + (kEpsilon<float> * (4 + traits_.ridge) * moves_made());
    const double usual = std::abs(contenders_[0].correlation) + error;
    // (|c| + error)^2 <= factor c^2 + offset, with equality if |c| is the usual one.
    const double factor = 1 + (error / usual);
    const double offset = error * (error + usual);
    const bool by_gain = selection_.by_gain();
    double bar = kMostTied * contenders_[0].score;
    for (Index atom = 0;; ++atom) {
      const double least = ((by_gain ? -bar * slack : bar) - offset) / factor;
      atom = rough_.first_above(correlations(), norms(),
                                static_cast<float>(by_gain ? bar / factor : 0),
                                static_cast<float>(least), atom, stride_);
      if (atom >= matrix_.cols) return true;
      const double c = correlations()[atom];
      const double most = std::max((selection_.positive() ? c : std::abs(c)) + error, 0.0);
      if (atom == leader || most * most <= bar * (by_gain ? norms()[atom] - slack : 1)) continue;
      if (!contend(atom)) return false;
      bar = std::max(bar, kMostTied * contenders_.back().score);
    }
  }

  double moves_made() const { return static_cast<double>(size_ + (2 * this->removals_) + 1); }

  /// It includes the rounding of the floats that c is summed in, and that of the exact c.
  double correlation_error() const {
    return (kSafety * step_ * (residual_norm() + drift_norm_)) + drift_norm_ +
           (2 * kEpsilon<float> * moves_made() * largest_residual_) +
           (2 * this->rounding_errors().correlation);
  }

  void queue_addition() {
    if (!std::exchange(this->waiting_, false)) return;
    norms()[support_[size_ - 1]] = kBarred;
    last_step_ = std::abs(addition_.step) / std::sqrt(-addition_.factor);
    queue(addition_);
  }

  void queue(const typename Support::Direction& move) {
    const Real root = std::sqrt(std::abs(move.factor));
    const float sign = move.factor > 0 ? 1 : -1;
    if (cache_)
      return move_by_columns(move.weights, root, static_cast<float>(move.step / root), sign);
    kernels_.combine(columns_.data(), on_columns(move.weights, root), size_, 0, m_, work());
    queue_work(1, move.step / root, sign, static_cast<float>(kSafety * 2 * step_));
  }

  /// Along v = scale * weights. The drift is at most d times the 1-norm of the change of z.
  void move_by_columns(const Real* weights, Real scale, float step, float sign) {
    apply_moves();
    cache_->require(this->support(), &ranking_);
    std::array<const float*, Support::kMostRoom> columns;  // NOLINT(*-member-init): filled next
    std::array<float, Support::kMostRoom> v;               // NOLINT(*-member-init)
    float length = 0;
    float further = 0;
    for (Index j = 0; j < size_; ++j) {
      columns[j] = cache_->column(support_[j]);
      v[j] = static_cast<float>(scale * weights[j]);
      length += std::abs(v[j]);
      const float before = moved_[support_[j]];
      further += std::abs(moved_[support_[j]] += step * v[j]) - std::abs(before);
    }
    drift_norm_ += kSafety * step_ * further;
    largest_residual_ = std::max(largest_residual_, residual_norm());
    rough_.combine(columns.data(), v.data(), size_, 0, stride_, product_.data());
    const auto error = static_cast<float>(kSafety * step_ * (1 + length) * (1 + (step_ * length)));
    kernels::active().move_roughly({nullptr, correlations(), norms(), 1, step, sign, error},
                                   product_.data(), stride_);
  }

  void queue_all() {
    queue_addition();
    const double allowed = std::max(kMostDrift * last_step_, 2 * step_ * residual_norm());
    if (is_renewed_ && drift_norm_ <= allowed) return;
    kernels_.combine(columns_.data(), on_columns(this->z(), -1), size_, 0, m_, work());
    auto residual = as_vector(work(), m_);
    residual += as_vector(signal_, m_);
    const Real norm = residual.norm();
    if (norm > 0) residual /= norm;
    std::fill_n(drift(), m_, Real{0});
    std::fill_n(moved_.data(), moved_.size(), 0.0F);
    largest_residual_ = norm;
    is_renewed_ = true;
    queue_work(0, norm, 0, 0);
  }

  /// Queues a move along the direction in `work()`, as in kernels::RoughMove.
  void queue_work(float keep, Real step, float sign, float error) {
    if (std::ssize(moves_) == kMostWaiting) apply_moves();
    std::int16_t* direction = directions_.data() + (std::ssize(moves_) * 2 * length_);
    kernels_.round_direction(work(), step, m_, direction, drift());
    drift_norm_ = as_vector(drift(), m_).norm();
    largest_residual_ = std::max(largest_residual_, residual_norm());
    moves_.push_back(
        {direction, correlations(), norms(), keep, static_cast<float>(step), sign, error});
  }

  void apply_moves() {
    if (!moves_.empty()) rounded_.screen(moves_, 0, stride_);
    moves_.clear();
  }

  /// The rounding is good to 1/256 of a step, and a rounded vector is a little longer than 1.
  static constexpr double kSafety = 1.02;

  const kernels::Table<float>& rough_ = kernels_for<float>();
  MatrixView<Real> matrix_;
  std::span<const Real> scales_;
  RoundedMatrix<Real>& rounded_;
  Index m_;
  Index stride_;
  Index length_;
  Scratch<float> values_;  ///< c, then the bounds on rho
  Buffer<Real> vectors_;
  Buffer<std::int16_t> directions_;
  double step_;  ///< d
  const Real* signal_ = nullptr;
  Ranking<float> ranking_;
  const Selection& selection_ = ranking_.selection;
  std::array<Real, Support::kMostRoom> scaled_{};

  Arena<Real, false> arena_;
  std::vector<Real*> copies_;  ///< room for columns of an M in C order
  std::vector<Real*> free_;
  Real* spare_ = nullptr;
  const Real* column_ = nullptr;  ///< of the atom that was appraised last
  Appraisal appraised_;
  std::vector<Appraisal> contenders_;
  Index credit_ = 0;

  std::optional<GramCache<float>> cache_;
  Scratch<float> product_;
  Buffer<float> moved_;  ///< the change of z since c was renewed

  std::vector<kernels::RoughMove> moves_;
  double drift_norm_ = 0;
  double last_step_ = 0;
  double largest_residual_ = 0;  ///< since c was renewed
  bool is_renewed_ = false;
};

}  // namespace lrgreedy
