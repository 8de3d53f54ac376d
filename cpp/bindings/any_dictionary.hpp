#pragma once

#include <variant>

#include "common.hpp"
#include "synthesis/dictionaries.hpp"

namespace lrgreedy::bindings {

/// A dictionary of any scalar type, and the Python objects whose memory it reads.
struct AnyDictionary {
  py::object owners;
  std::variant<DictionaryPointer<float>, DictionaryPointer<double>,
               DictionaryPointer<std::complex<float>>, DictionaryPointer<std::complex<double>>>
      typed;
};

template <class Action>
auto visit(AnyDictionary& dictionary, const Action& action) {
  return std::visit([&](auto& pointer) { return action(*pointer); }, dictionary.typed);
}

}  // namespace lrgreedy::bindings
