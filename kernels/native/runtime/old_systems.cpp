// A newer GCC calls these small functions of libstdc++ by itself. The oldest libstdc++ that jaxlib
// runs on lacks them, so the library carries its own, which it does not export.

#include <exception>
#include <new>

#if defined(__GLIBCXX__) && defined(__ELF__)
namespace jaxsat {

[[noreturn]] void throw_bad_array_length() __asm__("_ZSt28__throw_bad_array_new_lengthv");
void throw_bad_array_length() { throw std::bad_array_new_length(); }

[[noreturn]] void call_terminate(void*) noexcept __asm__("__cxa_call_terminate");
void call_terminate(void*) noexcept { std::terminate(); }

// <iostream>, which XLA's header includes, names this only to demand a new libstdc++.
void demand_new_streams() __asm__("_ZSt21ios_base_library_initv");
void demand_new_streams() {}

}  // namespace jaxsat
#endif
