// What the compiled library does to a stream. It counts as accesses to three parts: settings, state and buffer.
#pragma once

#include <cstdint>

namespace aqs::check::detail::streams {

// All of these run outside any fiber. A base is a std::basic_ios.
using operation = void (*)(std::uintptr_t);

std::uintptr_t base_of(std::uintptr_t stream);

void read_settings(std::uintptr_t base);
void change_settings(std::uintptr_t base);
void read_state(std::uintptr_t base);
void change_state(std::uintptr_t base);
void read_contents(std::uintptr_t base);
/// Input, output, or new contents.
void transfer(std::uintptr_t base);
void change_all(std::uintptr_t base);
void change_locale(std::uintptr_t base);
void end(std::uintptr_t base);

void read_buffer(std::uintptr_t buffer);
void change_buffer(std::uintptr_t buffer);

}  // namespace aqs::check::detail::streams
