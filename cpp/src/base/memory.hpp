// Storage that starts on a cache line.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "lrgreedy/index.hpp"

namespace lrgreedy {

/// Large blocks come straight from the system, in huge pages where it has them. Having it clear
/// them can take as long as a solve, so up to 64 MB of them are kept for the next call.
void* allocate(std::size_t bytes, bool zeroed);
void release(void* block, std::size_t bytes) noexcept;

template <class T, bool kZeroed = true>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(Index size)
      : data_(static_cast<T*>(allocate(sizeof(T) * size, kZeroed)), Release{size}) {}

  T* data() const { return data_.get(); }
  Index size() const { return data_ ? data_.get_deleter().size : 0; }
  T& operator[](Index i) const { return data()[i]; }

  /// Makes room for `count` values. The old ones are lost if it has to grow.
  T* at_least(Index count) {
    if (count > size()) *this = Buffer(std::max(count, 2 * size()));
    return data();
  }

 private:
  struct Release {
    Index size;
    void operator()(T* block) const noexcept {
      release(static_cast<void*>(block), sizeof(T) * size);
    }
  };
  std::unique_ptr<T, Release> data_{nullptr, Release{0}};
};

/// For values that are written before they are read.
template <class T>
using Scratch = Buffer<T, false>;

template <class T>
struct Allocator {
  using value_type = T;

  Allocator() = default;
  template <class Other>
  explicit Allocator(const Allocator<Other>& /*other*/) {}

  T* allocate(std::size_t count) {
    return static_cast<T*>(lrgreedy::allocate(sizeof(T) * count, false));
  }
  void deallocate(T* block, std::size_t count) {
    release(static_cast<void*>(block), sizeof(T) * count);
  }
  bool operator==(const Allocator&) const = default;
};

/// For a value for each atom.
template <class T>
using LongVector = std::vector<T, Allocator<T>>;

/// Hands out blocks that never move, from slabs that double in size.
template <class T, bool kZeroed = true>
class Arena {
 public:
  T* take(Index count) {
    if (slabs_.empty() || used_ + count > slabs_.back().size()) {
      const Index doubled = slabs_.empty() ? kFirstSlab : 2 * slabs_.back().size();
      slabs_.emplace_back(std::max(count, std::min(std::max(doubled, 16 * count), kLargestSlab)));
      used_ = 0;
    }
    return slabs_.back().data() + std::exchange(used_, used_ + count);
  }

 private:
  static constexpr Index kFirstSlab = 4096 / sizeof(T);
  static constexpr Index kLargestSlab = (Index{64} << 20) / sizeof(T);

  std::vector<Buffer<T, kZeroed>> slabs_;
  Index used_ = 0;
};

}  // namespace lrgreedy
