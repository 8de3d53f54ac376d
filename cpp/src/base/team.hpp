// The threads of one call.
//
// A team starts its helpers on first need, and they end with it. So concurrent calls share none,
// and a forked child inherits none.
#pragma once

#include <chrono>
#include <functional>
#include <memory>

#include "lrgreedy/index.hpp"

namespace lrgreedy {

class WorkerPool;

class Team {
 public:
  /// `watch` runs on the calling thread about every 50 ms, and ends the work by throwing.
  explicit Team(Index threads = 1, std::function<void()> watch = {});

  /// A team of one for a task of `parent`, which passes the parent's interruptions on.
  Team(Team& parent, Index worker);

  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  ~Team();

  Index size() const { return size_; }

  /// Calls `body(task, worker)` for each task, with worker < size(), and rethrows the first
  /// exception. A worker takes the same tasks in each run unless it falls behind, so their data
  /// stays in its cache. `work` is the rough count of numbers that all tasks touch together.
  template <class Body>
  void run(Index tasks, Index work, const Body& body) {
    if (size_ > 1 && tasks > 1 && work >= kWorthSharing) {
      share(tasks, std::cref(body));
      return;
    }
    for (Index task = 0; task < tasks; ++task) {
      if (work >= kWorthSharing) poll();
      body(task, Index{0});
    }
  }

  /// Lets an interruption through. For the calling thread only.
  void poll();

 private:
  static constexpr Index kWorthSharing = 60'000;

  void share(Index tasks, const std::function<void(Index, Index)>& body);

  Index size_;
  std::function<void()> watch_;
  std::chrono::nanoseconds next_watch_;
  std::unique_ptr<WorkerPool> pool_;
};

}  // namespace lrgreedy
