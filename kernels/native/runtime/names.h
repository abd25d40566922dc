// Both entry points get their arrays' names as one text, with a space after each.
#pragma once

#include <string_view>

namespace jaxsat {

inline std::string_view take_name(std::string_view& names) {
  const std::string_view name = names.substr(0, names.find(' '));
  names.remove_prefix(name.size() + (name.size() < names.size()));
  return name;
}

}  // namespace jaxsat
