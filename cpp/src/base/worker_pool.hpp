// The helper threads of a team.
#pragma once

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <list>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

#include "base/team.hpp"
#include "base/thread.hpp"

namespace lrgreedy {

// The steps of a solve are microseconds apart, far less than it takes to wake a sleeping thread.
inline constexpr auto kBusyWait = std::chrono::microseconds(20);
inline constexpr auto kPoliteWait = std::chrono::microseconds(2000);

/// Waits for `ready` without sleeping. Returns false if that takes too long.
template <class Ready>
bool spin_until(const Ready& ready) {
  using Clock = std::chrono::steady_clock;
  if (ready()) return true;
  const auto start = Clock::now();
  while (!ready()) {
    const auto waited = Clock::now() - start;
    if (waited > kPoliteWait) return false;
    if (waited > kBusyWait) std::this_thread::yield();
#ifdef __SSE2__
    __builtin_ia32_pause();  // leaves the core to its other hardware thread
#endif
  }
  return true;
}

/// A run is open while `phase_` is odd. A helper counts itself in `inside_`
/// before it checks that the run is still open, and the caller closes the run before it waits for
/// `inside_` to drain, so a helper that wakes late neither delays a run nor reads a stale one.
class WorkerPool {
 public:
  using Body = std::function<void(Index, Index)>;

  explicit WorkerPool(Team& team) : team_(team), shares_(team.size()) {}
  WorkerPool(const WorkerPool&) = delete;
  WorkerPool& operator=(const WorkerPool&) = delete;

  ~WorkerPool() {
    dismissed_ = true;
    wake();
    threads_.clear();
  }

  void run(Index tasks, const Body& body) {
    workers_ = std::min(tasks, team_.size());
    hire();
    for (Index worker = 0; worker < workers_; ++worker) {
      shares_[worker].next = tasks * worker / workers_;
      shares_[worker].end = tasks * (worker + 1) / workers_;
    }
    body_ = &body;
    ++phase_;
    wake();
    work(0);
    ++phase_;
    while (!spin_until([&] { return inside_ == 0; })) guarded([&] { team_.poll(); });
    if (failed_.exchange(false)) std::rethrow_exception(std::exchange(error_, nullptr));
  }

  bool failed() const { return failed_; }

 private:
  struct alignas(64) Share {
    std::atomic<Index> next{0};
    Index end = 0;
  };

  void hire() {
    try {
      while (!out_of_threads_ && std::ssize(threads_) + 1 < workers_) {
        threads_.emplace_back([this, worker = std::ssize(threads_) + 1] { serve(worker); });
      }
    } catch (const std::system_error&) {
      out_of_threads_ = true;  // the others take over the missing workers' shares
    }
  }

  void wake() {
    if (sleepers_ == 0) return;
    const std::scoped_lock lock(mutex_);
    awake_.notify_all();
  }

  void serve(Index worker) {
    std::uint64_t served = 0;
    while (!dismissed_) {
      std::uint64_t phase = 0;
      const auto called = [&] { return phase % 2 == 1 && phase != served; };
      const auto news = [&] {
        phase = phase_;
        return called() || dismissed_;
      };
      if (!spin_until(news)) {
        std::unique_lock lock(mutex_);
        ++sleepers_;
        awake_.wait(lock, news);
        --sleepers_;
      }
      if (!called()) continue;
      served = phase;
      ++inside_;
      if (phase_ == phase && worker < workers_) work(worker);
      --inside_;
    }
  }

  /// Takes the worker's own share, then what is left of the others'.
  void work(Index worker) {
    guarded([&] {
      for (Index offset = 0; offset < workers_; ++offset) {
        Share& share = shares_[(worker + offset) % workers_];
        for (Index task = share.next++; task < share.end && !failed_; task = share.next++) {
          (*body_)(task, worker);
          if (worker == 0) team_.poll();
        }
      }
    });
  }

  template <class Action>
  void guarded(const Action& action) {
    try {
      action();
    } catch (...) {
      if (!failed_.exchange(true)) error_ = std::current_exception();
    }
  }

  Team& team_;
  std::vector<Share> shares_;
  std::list<Thread> threads_;
  const Body* body_ = nullptr;
  Index workers_ = 0;
  bool out_of_threads_ = false;
  std::atomic<std::uint64_t> phase_{0};
  std::atomic<Index> inside_{0};
  std::atomic<Index> sleepers_{0};
  std::atomic<bool> dismissed_{false};
  std::atomic<bool> failed_{false};
  std::exception_ptr error_;
  std::mutex mutex_;
  std::condition_variable awake_;
};

}  // namespace lrgreedy
