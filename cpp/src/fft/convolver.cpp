#include "fft/convolver.hpp"

#include <algorithm>

namespace lrgreedy {
namespace {

constexpr Index kBlockLines = 8;

template <class Real>
using Pair = Eigen::Array<Real, 2, 1>;

/// A complex number as a short vector, which compilers handle far better than std::complex.
template <class Real>
Eigen::Map<Pair<Real>> pair(std::complex<Real>& value) {
  return Eigen::Map<Pair<Real>>(as_reals(&value));
}

/// `imaginary` may be null, for zeros.
template <class Real>
void interleave(const Real* real, const Real* imaginary, Index size, std::complex<Real>* line) {
  Real* out = as_reals(line);
  if (imaginary == nullptr) {
    std::copy_n(real, size, line);
    return;
  }
  for (Index i = 0; i < size; ++i) {
    out[2 * i] = real[i];
    out[(2 * i) + 1] = imaginary[i];
  }
}

template <class Real>
void separate(const std::complex<Real>* line, Index size, Real* real, Real* imaginary) {
  const Real* in = as_reals(line);
  for (Index i = 0; i < size; ++i) real[i] = in[2 * i];
  for (Index i = 0; imaginary != nullptr && i < size; ++i) imaginary[i] = in[(2 * i) + 1];
}

}  // namespace

template <class Real>
struct Convolver<Real>::Block {
  LineTransform<Real>& transform;
  Index first;
  Index count;
  Index kept;
  Complex* spare;  ///< one line, followed by the spectra of the block's lines
  Index spare_stride;
  std::array<Complex*, kBlockLines> targets;  ///< of frequency 0 of each line
  Index frequency_step;

  Complex* spectrum(Index line) const { return spare + ((line + 1) * spare_stride); }

  void scatter() const {
    for (Index f = 0; f < kept; ++f) {
      for (Index l = 0; l < count; ++l) pair(targets[l][f * frequency_step]) = pair(spectrum(l)[f]);
    }
  }

  void gather() const {
    for (Index f = 0; f < kept; ++f) {
      for (Index l = 0; l < count; ++l) pair(spectrum(l)[f]) = pair(targets[l][f * frequency_step]);
    }
  }

  /// For real lines a and b, spectrum(l) is Z = A + i B. Stores 2 A = Z(f) + conj(Z(-f)) and
  /// 2 i B = Z(f) - conj(Z(-f)), turned by -i.
  void scatter_pairs(Index length) const {
    const Pair<Real> flip(1, -1);
    for (Index f = 0; f < kept; ++f) {
      const Index mirror = f == 0 ? 0 : length - f;
      for (Index l = 0; l < count; l += 2) {
        const Pair<Real> here = pair(spectrum(l)[f]);
        const Pair<Real> there = pair(spectrum(l)[mirror]) * flip;
        pair(targets[l][f * frequency_step]) = here + there;
        if (l + 1 == count) break;
        pair(targets[l + 1][f * frequency_step]) = (here - there).reverse() * flip;
      }
    }
  }

  void gather_pairs(Index length) const {
    const Pair<Real> flip(1, -1);
    for (Index f = 0; f < kept; ++f) {
      const Index mirror = f == 0 ? 0 : length - f;
      for (Index l = 0; l < count; l += 2) {
        const Pair<Real> a = pair(targets[l][f * frequency_step]);
        Pair<Real> turned(0, 0);  // i B
        if (l + 1 < count) turned = (pair(targets[l + 1][f * frequency_step]) * flip).reverse();
        pair(spectrum(l)[mirror]) = (a - turned) * flip;
        pair(spectrum(l)[f]) = a + turned;
      }
    }
  }
};

template <class Real>
Convolver<Real>::Convolver(const Grid& grid, bool real, Team& team)
    : team_(team), size_(grid.size()), real_(real) {
  constexpr Index kLine = 64 / sizeof(Complex);
  Index points = size_;
  for (int axis = 2; axis >= 0; --axis) {
    const Index length = grid[axis];
    if (length == 1 && (axis > 0 || !stages_.empty())) continue;
    const bool halved = real && stages_.empty() && length < size_;
    const Index stride = round_up(length, kLine) | kLine;  // odd in lines, to spread over the cache
    Stage stage{length, points / length, stride, halved ? (length / 2) + 1 : length, {}, {}};
    if (!stages_.empty()) stage.data = Buffer<Complex>(stage.lines * stride);
    for (Index worker = 0; worker < (length < size_ ? team.size() : 1); ++worker) {
      stage.transforms.push_back(std::make_unique<LineTransform<Real>>(length));
    }
    points = stage.lines * stage.kept;
    scratch_stride_ = std::max(scratch_stride_, stride);
    stages_.push_back(std::move(stage));
  }
  const Index lines = stages_.size() == 1 ? 2 : team.size() * (kBlockLines + 1);
  scratch_ = Buffer<Complex>(lines * scratch_stride_);
}

template <class Real>
std::vector<Real> Convolver<Real>::arrange(std::span<const Real> response) const {
  if (std::ssize(response) != size_) throw std::invalid_argument("the response has the wrong size");
  const Stage& last = stages_.back();
  const bool pairs = real_ && stages_.size() > 1;
  const Real scale = static_cast<Real>((pairs ? 0.5 : 1.0) / static_cast<double>(size_));
  const Stage& first = stages_[0];
  const Index slab = size_ / last.length;
  std::vector<Real> arranged;
  arranged.reserve(last.lines * last.length);
  for (Index line = 0; line < last.lines; ++line) {
    const Index start = (line / first.kept * first.length) + (line % first.kept);
    for (Index f = 0; f < last.length; ++f)
      arranged.push_back(response[start + (f * slab)] * scale);
  }
  return arranged;
}

template <class Real>
template <class Action>
void Convolver<Real>::for_each_block(std::size_t stage, const Action& action) {
  const Stage& from = stages_[stage];
  const Stage& to = stages_[stage + 1];
  team_.run(divide_up(from.lines, kBlockLines), 8 * size_, [&](Index task, Index worker) {
    const Index first = task * kBlockLines;
    Block block{*from.transforms[worker],
                first,
                std::min(kBlockLines, from.lines - first),
                from.kept,
                &scratch_[worker * (kBlockLines + 1) * scratch_stride_],
                scratch_stride_,
                {},
                from.lines / to.length * to.stride};
    for (Index l = 0; l < block.count; ++l) {
      block.targets[l] = to.line((first + l) / to.length) + ((first + l) % to.length);
    }
    action(block);
  });
}

template <class Real>
void Convolver<Real>::transform_image(const Real* in) {
  const Index length = stages_[0].length;
  for_each_block(0, [&](const Block& block) {
    for (Index l = 0; l < block.count; l += real_ ? 2 : 1) {
      const Real* line = in + ((block.first + l) * length);
      const Real* next = l + 1 < block.count ? line + length : nullptr;
      interleave(line, real_ ? next : line + size_, length, block.spare);
      block.transform.forward(block.spare, block.spectrum(l));
    }
    real_ ? block.scatter_pairs(length) : block.scatter();
  });
}

template <class Real>
void Convolver<Real>::restore_image(Real* out) {
  const Index length = stages_[0].length;
  for_each_block(0, [&](const Block& block) {
    real_ ? block.gather_pairs(length) : block.gather();
    for (Index l = 0; l < block.count; l += real_ ? 2 : 1) {
      block.transform.inverse(block.spectrum(l), block.spare);
      Real* line = out + ((block.first + l) * length);
      Real* next = l + 1 < block.count ? line + length : nullptr;
      separate(block.spare, length, line, real_ ? next : line + size_);
    }
  });
}

template <class Real>
void Convolver<Real>::filter_line(const Real* response, Complex* line, Index worker) {
  const Stage& stage = stages_.back();
  Complex* spectrum = &scratch_[worker * (kBlockLines + 1) * scratch_stride_];
  stage.transforms[worker]->forward(line, spectrum);
  Real* parts = as_reals(spectrum);
  for (Index f = 0; f < stage.length; ++f) {
    parts[2 * f] *= response[f];
    parts[(2 * f) + 1] *= response[f];
  }
  stage.transforms[worker]->inverse(spectrum, line);
}

template <class Real>
void Convolver<Real>::filter_signal(const Real* response, const Real* in, Real* out) {
  Complex* line = &scratch_[scratch_stride_];
  interleave(in, real_ ? nullptr : in + size_, size_, line);
  filter_line(response, line, 0);
  separate(line, size_, out, real_ ? nullptr : out + size_);
}

template <class Real>
void Convolver<Real>::apply(const std::vector<Real>& arranged, const Real* in, Real* out) {
  if (stages_.size() == 1) {
    filter_signal(arranged.data(), in, out);
    return;
  }
  transform_image(in);
  const bool three_axes = stages_.size() == 3;
  if (three_axes) {
    for_each_block(1, [&](const Block& block) {
      for (Index l = 0; l < block.count; ++l) {
        block.transform.forward(stages_[1].line(block.first + l), block.spectrum(l));
      }
      block.scatter();
    });
  }
  const Stage& last = stages_.back();
  team_.run(divide_up(last.lines, kBlockLines), 8 * size_, [&](Index task, Index worker) {
    for (Index l = task * kBlockLines; l < std::min(last.lines, (task + 1) * kBlockLines); ++l) {
      filter_line(&arranged[l * last.length], last.line(l), worker);
    }
  });
  if (three_axes) {
    for_each_block(1, [&](const Block& block) {
      block.gather();
      for (Index l = 0; l < block.count; ++l) {
        block.transform.inverse(block.spectrum(l), stages_[1].line(block.first + l));
      }
    });
  }
  restore_image(out);
}

template class Convolver<float>;
template class Convolver<double>;

}  // namespace lrgreedy
