// Filtering by a real frequency response: an FFT, a product, and the inverse FFT, over a team.
//
// Each stage transforms contiguous lines and writes them transposed, which makes the next axis
// contiguous. The last stage transforms a line, multiplies it and transforms it back while it is in
// the cache. A real image goes two lines at a time, as the parts of one complex line, and keeps
// half of its spectrum; its response must then be even.
#pragma once

#include <memory>
#include <vector>

#include "base/memory.hpp"
#include "base/scalar.hpp"
#include "base/team.hpp"
#include "fft/grid.hpp"
#include "fft/line_transform.hpp"

namespace lrgreedy {

template <class Real>
class Convolver {
 public:
  Convolver(const Grid& grid, bool real, Team& team);

  /// A response over the grid, in the form that `apply` wants.
  std::vector<Real> arrange(std::span<const Real> response) const;

  /// An image is one plane of grid.size() numbers, or two adjacent ones if it is complex. `out` may
  /// be `in`.
  void apply(const std::vector<Real>& arranged, const Real* in, Real* out);

 private:
  using Complex = std::complex<Real>;

  /// Lines along one axis. Those of the first stage are the image's own.
  struct Stage {
    Index length;
    Index lines;
    Index stride;
    Index kept;  ///< frequencies
    Buffer<Complex> data;
    std::vector<std::unique_ptr<LineTransform<Real>>> transforms;  ///< one for each worker

    Complex* line(Index index) const { return &data[index * stride]; }
  };

  /// A few adjacent lines of a stage, and where their frequencies lie in the next.
  struct Block;

  template <class Action>
  void for_each_block(std::size_t stage, const Action& action);
  void transform_image(const Real* in);
  void restore_image(Real* out);
  void filter_line(const Real* response, Complex* line, Index worker);
  void filter_signal(const Real* response, const Real* in, Real* out);

  Team& team_;
  Index size_;
  bool real_;
  std::vector<Stage> stages_;
  Index scratch_stride_ = 0;
  Buffer<Complex> scratch_;
};

}  // namespace lrgreedy
