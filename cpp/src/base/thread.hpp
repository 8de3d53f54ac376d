// A thread that starts on another core than its parent's, and is joined when destroyed.
//
// Linux may queue a new thread behind its busy parent for milliseconds while other cores idle. And
// a parent that sleeps in a join takes longer to wake than the thread takes to end.
#pragma once

#include <exception>
#include <functional>
#include <system_error>
#include <thread>
#include <utility>

#ifdef __linux__
#include <pthread.h>
#include <sched.h>
#include <sys/mman.h>
#endif

namespace lrgreedy {

/// A thread gets the memory for its exceptions on first use. If that is the throw of a
/// std::bad_alloc there may be none, and glibc then ends the process.
inline void prepare_for_exceptions() {
  const volatile int count = std::uncaught_exceptions();
  static_cast<void>(count);
}

#ifdef __GLIBC__
class Thread {
 public:
  /// Throws std::system_error if the system has no more threads, or little memory.
  explicit Thread(std::function<void()> body) : body_(std::move(body)) {
    require_room();
    const int here = sched_getcpu();
    if (here >= 0 && sched_getaffinity(0, sizeof(allowed_), &allowed_) == 0) {
      cpu_set_t others = allowed_;
      CPU_CLR(here, &others);
      if (CPU_COUNT(&others) > 0 && start(&others) == 0) return;
    }
    if (const int error = start(nullptr); error != 0) {
      throw std::system_error(error, std::generic_category());
    }
  }

  Thread(const Thread&) = delete;
  Thread& operator=(const Thread&) = delete;

  ~Thread() {
    for (int tries = 0; tries < kEagerTries; ++tries) {
      if (pthread_tryjoin_np(handle_, nullptr) == 0) return;
      std::this_thread::yield();
    }
    pthread_join(handle_, nullptr);
  }

 private:
  static constexpr int kEagerTries = 200;

  /// For the stack and the first allocations. The pages are never touched.
  static void require_room() {
    constexpr std::size_t kRoom = std::size_t{32} << 20;
    void* room = mmap(nullptr, kRoom, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (room == MAP_FAILED) throw std::system_error(ENOMEM, std::generic_category());
    munmap(room, kRoom);
  }

  int start(const cpu_set_t* cores) {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    confined_ = cores != nullptr;
    if (confined_) pthread_attr_setaffinity_np(&attributes, sizeof(*cores), cores);
    const int error = pthread_create(&handle_, &attributes, enter, this);
    pthread_attr_destroy(&attributes);
    return error;
  }

  static void* enter(void* argument) {
    const auto& self = *static_cast<Thread*>(argument);
    if (self.confined_) sched_setaffinity(0, sizeof(self.allowed_), &self.allowed_);
    prepare_for_exceptions();
    self.body_();
    return nullptr;
  }

  std::function<void()> body_;
  cpu_set_t allowed_{};
  pthread_t handle_{};
  bool confined_ = false;
};
#else
class Thread {
 public:
  explicit Thread(std::function<void()> body) : thread_(std::move(body)) {}
  Thread(const Thread&) = delete;
  Thread& operator=(const Thread&) = delete;
  ~Thread() { thread_.join(); }

 private:
  std::thread thread_;
};
#endif

}  // namespace lrgreedy
