// Each kernel of each instruction set against a plain loop, at sizes that leave remainders.
#pragma once

#include <gtest/gtest.h>

#include "problems.hpp"

namespace lrgreedy {

using problems::gaussian;

template <class T>
class Kernels : public testing::Test {
 protected:
  template <class Check>
  void for_each_case(const Check& check) {
    for (const char* cap : {"baseline", "avx2", "avx512"}) {
      for (const Index size : {1, 7, 16, 37, 130}) {
        SCOPED_TRACE(testing::Message() << cap << ", size " << size);
        check(kernels_for<T>(kernels::select(cap)), size);
      }
    }
  }

  static void expect_close(const std::vector<T>& actual, const std::vector<T>& expected) {
    ASSERT_EQ(actual.size(), expected.size());
    for (std::size_t i = 0; i < actual.size(); ++i) {
      ASSERT_NEAR(actual[i], expected[i], 500 * kEpsilon<T> * (1 + std::abs(expected[i]))) << i;
    }
  }
};

using Reals = testing::Types<float, double>;
TYPED_TEST_SUITE(Kernels, Reals, );

}  // namespace lrgreedy
