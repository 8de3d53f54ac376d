// Supports as single numbers, by which a search knows where it has been.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "lrgreedy/index.hpp"

namespace lrgreedy {

/// The SplitMix64 finaliser. A support's fingerprint is the exclusive or of its atoms'.
inline std::uint64_t fingerprint(Index atom) {
  std::uint64_t bits = (static_cast<std::uint64_t>(atom) + 1) * 0x9e3779b97f4a7c15U;
  bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
  return bits ^ (bits >> 31U);
}

/// A hash set that keeps its memory, since a batch fills one for each signal.
class Fingerprints {
 public:
  void clear() {
    slots_.clear();
    count_ = 0;
  }

  /// Returns whether it is new.
  bool insert(std::uint64_t print) {
    if (2 * count_ >= slots_.size()) {
      spare_.assign(std::max<std::size_t>(4 * slots_.size(), 16), 0);
      slots_.swap(spare_);
      for (const std::uint64_t held : spare_) {
        if (held != 0) slot(held) = held;
      }
    }
    print |= 1U;
    std::uint64_t& place = slot(print);
    if (place == print) return false;
    place = print;
    ++count_;
    return true;
  }

 private:
  std::uint64_t& slot(std::uint64_t print) {
    const std::size_t mask = slots_.size() - 1;
    std::size_t at = (print >> 1U) & mask;
    while (slots_[at] != 0 && slots_[at] != print) at = (at + 1) & mask;
    return slots_[at];
  }

  std::vector<std::uint64_t> slots_;
  std::vector<std::uint64_t> spare_;
  std::size_t count_ = 0;
};

}  // namespace lrgreedy
