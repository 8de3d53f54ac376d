#include "analysis/relaxation.hpp"

#include <cmath>

#include "fft/convolver.hpp"

namespace lrgreedy {
namespace {

template <class Scalar>
class Relaxation {
 public:
  using Real = RealOf<Scalar>;

  Relaxation(Team& team, const FilterBank<Scalar>& bank, std::span<const Real> response,
             const RelaxationOptions& options, std::span<Real> state, std::span<Real> images)
      : team_(team),
        bank_(bank),
        options_(options),
        signals_(std::ssize(images) / (kP * bank.pixels())),
        convolver_(bank.grid(), !kIsComplex<Scalar>, team),
        response_(convolver_.arrange(response)),
        starts_(images.begin(), images.end()),
        images_(images.data()),
        state_(state.data()),
        reflected_(std::ssize(state)) {}

  void run() {
    update_rows(0);
    for (Index iteration = 0; iteration < options_.iterations; ++iteration) {
      team_.poll();
      for (Index signal = 0; signal < signals_; ++signal) update_image(signal);
      update_rows(static_cast<Real>(options_.step));
    }
  }

 private:
  static constexpr Index kP = kParts<Scalar>;
  static constexpr Index kChunk = 1024;

  template <class Action>
  void for_each_chunk(Index cost, const Action& action) {
    const Index n = bank_.pixels();
    team_.run(divide_up(n, kChunk), cost * n, [&](Index task, Index) {
      action(task * kChunk, std::min(kChunk, n - (task * kChunk)));
    });
  }

  void update_image(Index signal) {
    const Index n = bank_.pixels();
    Real* image = images_ + (signal * kP * n);
    for_each_chunk(2 * bank_.filters(), [&](Index first, Index count) {
      bank_.adjoint(&reflected_[signal * kP * bank_.rows()], first, count, {image + first, n});
    });
    convolver_.apply(response_, image, image);
    for_each_chunk(2, [&](Index first, Index count) {
      for (Index at = first; at < kP * n; at += n) {
        as_vector(image + at, count) += as_vector(&starts_[(signal * kP * n) + at], count);
      }
    });
  }

  void update_rows(Real step) {
    const Index shrunk = bank_.filters() - (options_.nonnegative ? 1 : 0);
    for_each_chunk(4 * bank_.filters() * signals_, [&](Index first, Index count) {
      for (Index filter = 0; filter < shrunk; filter += options_.group) {
        shrink_group(filter, std::min(filter + options_.group, shrunk), first, count, step);
      }
      for (Index signal = 0; options_.nonnegative && signal < signals_; ++signal) {
        alignas(64) Real unused[kChunk] = {};
        const Index row = (shrunk * bank_.pixels()) + first;
        advance(signal, row, count, step, unused);
        const Index at = (signal * bank_.rows()) + row;
        as_vector(&reflected_[at], count) = as_vector(state_ + at, count).cwiseAbs();
      }
    });
  }

  void shrink_group(Index first_filter, Index end_filter, Index first, Index count, Real step) {
    alignas(64) Real factors[kChunk] = {};
    const Index begin = (first_filter * bank_.pixels()) + first;
    const Index end = end_filter * bank_.pixels();
    for (Index row = begin; row < end; row += bank_.pixels()) {
      for (Index signal = 0; signal < signals_; ++signal)
        advance(signal, row, count, step, factors);
    }
    kernels_.reflection(factors, static_cast<Real>(abs2(options_.threshold)),
                        static_cast<int>(std::lround(2 * (2 - options_.power))), count);
    for (Index row = begin; row < end; row += bank_.pixels()) {
      for (Index plane = 0; plane < kP * signals_; ++plane) {
        const Index at = (plane * bank_.rows()) + row;
        as_vector(&reflected_[at], count) =
            as_vector(state_ + at, count).cwiseProduct(as_vector(factors, count));
      }
    }
  }

  /// Moves v on, and adds its squares to `energies`.
  void advance(Index signal, Index row, Index count, Real step, Real* energies) {
    alignas(64) Real rows[kP * kChunk];
    bank_.apply(images_ + (signal * kP * bank_.pixels()), row, count, {rows, kChunk});
    for (Index part = 0; part < kP; ++part) {
      const Index at = (((signal * kP) + part) * bank_.rows()) + row;
      const Real* terms[] = {state_ + at, rows + (part * kChunk), &reflected_[at]};
      const Real weights[] = {1 - (step / 2), step, -step / 2};
      kernels_.combine(terms, weights, 3, 0, count, state_ + at);
      kernels_.squares(state_ + at, 0, 1, 1, count, energies);
    }
  }

  const kernels::Table<Real>& kernels_ = kernels_for<Scalar>();
  Team& team_;
  const FilterBank<Scalar>& bank_;
  const RelaxationOptions& options_;
  Index signals_;
  Convolver<Real> convolver_;
  std::vector<Real> response_;
  std::vector<Real> starts_;
  Real* images_;
  Real* state_;
  Buffer<Real> reflected_;  ///< 2 z - v
};

}  // namespace

template <class Scalar>
void relax(Team& team, const FilterBank<Scalar>& bank, std::span<const RealOf<Scalar>> response,
           const RelaxationOptions& options, std::span<RealOf<Scalar>> state,
           std::span<RealOf<Scalar>> images) {
  if (images.empty() || std::ssize(images) % (kParts<Scalar> * bank.pixels()) != 0 ||
      std::ssize(state) != std::ssize(images) * bank.filters()) {
    throw std::invalid_argument("the images and the state do not match the filter bank");
  }
  const double halves = 2 * options.power;
  if (options.group < 1 || !(options.threshold > 0) || halves != std::round(halves) ||
      halves < -1 || halves > 2 || (options.nonnegative && kIsComplex<Scalar>)) {
    throw std::invalid_argument("the options of the relaxation are out of range");
  }
  Relaxation<Scalar>(team, bank, response, options, state, images).run();
}

// Single precision is enough: the greedy rules, not the relaxation, deliver the last digits.
template void relax(Team&, const FilterBank<float>&, std::span<const float>,
                    const RelaxationOptions&, std::span<float>, std::span<float>);
template void relax(Team&, const FilterBank<std::complex<float>>&, std::span<const float>,
                    const RelaxationOptions&, std::span<float>, std::span<float>);

}  // namespace lrgreedy
