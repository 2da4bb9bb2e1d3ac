#include "formats.hpp"

#include <printf.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstring>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "common/bytes.hpp"
#include "machine/heap.hpp"
#include "probes.hpp"

namespace aqs::check::detail {
namespace {

/// A va_list, as the x86-64 ABI lays it out.
struct argument_list {
  static constexpr unsigned end_of_integers = 48;
  static constexpr unsigned end_of_floats = 176;

  unsigned next_integer;
  unsigned next_float;
  std::uintptr_t on_the_stack;
  std::uintptr_t from_registers;

  /// Gives zero for a floating-point number.
  std::uint64_t take(int type) noexcept {
    constexpr unsigned word = 8;
    constexpr unsigned wide = 16;
    const auto word_at = [](std::uintptr_t address) { return *static_cast<const std::uint64_t*>(pointer_to(address)); };
    if (type == (PA_DOUBLE | PA_FLAG_LONG_DOUBLE)) {
      on_the_stack = ((on_the_stack + wide - 1) / wide * wide) + wide;
    } else if (type == PA_DOUBLE) {
      next_float < end_of_floats ? void(next_float += wide) : void(on_the_stack += word);
    } else {
      return next_integer < end_of_integers ? word_at(from_registers + std::exchange(next_integer, next_integer + word))
                                            : word_at(std::exchange(on_the_stack, on_the_stack + word));
    }
    return 0;
  }
};

class directives {
 public:
  directives(const char* format, argument_list given) : rest_(format) {
    std::vector<int> types(::parse_printf_format(format, 0, nullptr));
    ::parse_printf_format(format, types.size(), types.data());
    for (const int type : types) values_.push_back(given.take(type));
  }

  void check_all() {
    for (std::size_t mark = 0; (mark = rest_.find('%')) != std::string_view::npos;) {
      rest_.remove_prefix(mark + 1);
      check_one();
    }
  }

 private:
  void check_one() {
    const std::optional<std::size_t> position = take_position();
    skip("-+ #0'I");
    take_amount();
    const int precision = take('.') ? take_amount() : -1;
    const bool is_wide = rest_.starts_with('l');
    skip("hlLqjzZt");
    if (rest_.empty() || take('%') || take('m')) return;
    const std::uintptr_t pointer = value_at(position);
    if (pointer == 0) return;
    if (take('n')) return probes::check({pointer, 1}, use::write);
    const std::size_t most = precision >= 0 ? static_cast<std::size_t>(precision) : ~std::size_t{0};
    if (take('s'))
      probes::check({pointer, size_of_text(pointer, is_wide ? std::min<std::size_t>(most, 1) : most)}, use::read);
  }

  bool take(char wanted) { return rest_.starts_with(wanted) && (rest_.remove_prefix(1), true); }
  void skip(std::string_view any_of) { rest_.remove_prefix(std::min(rest_.find_first_not_of(any_of), rest_.size())); }

  std::optional<std::size_t> take_position() {
    std::size_t number = 0;
    const char* const end = std::from_chars(rest_.begin(), rest_.end(), number).ptr;
    if (number == 0 || *end != '$') return std::nullopt;
    rest_ = end + 1;
    return number - 1;
  }

  /// A width or a precision.
  int take_amount() {
    if (take('*')) return static_cast<int>(value_at(take_position()));
    int number = 0;
    rest_ = std::from_chars(rest_.begin(), rest_.end(), number).ptr;
    return number;
  }

  std::uint64_t value_at(std::optional<std::size_t> position) {
    const std::size_t index = position ? *position : next_++;
    return index < values_.size() ? values_[index] : 0;
  }

  std::string_view rest_;
  std::vector<std::uint64_t> values_;
  std::size_t next_ = 0;
};

}  // namespace

std::size_t size_of_text(std::uintptr_t start, std::size_t most) {
  if (most == 0) return 0;
  probes::check({start, 1}, use::read);
  if (!heap::contains(start) && !is_readable({start, 1})) return 0;
  return std::min(::strnlen(static_cast<const char*>(pointer_to(start)), most), most - 1) + 1;
}

void check_format(const instruction& call, const registers& now, unsigned argument, bool has_a_list) {
  const std::uintptr_t format = now.argument(argument);
  const std::size_t size = size_of_text(format, ~std::size_t{0});
  if (size == 0) return;
  probes::check({format, size}, use::read);
  std::array<std::uint64_t, 6> integers{};
  for (unsigned index = 0; index < integers.size(); ++index) integers[index] = now.argument(index);
  // A jump leaves the address to return to on top of the stack.
  const argument_list direct{static_cast<unsigned>((argument + 1) * sizeof(std::uint64_t)),
                             argument_list::end_of_integers,
                             now[ZYDIS_REGISTER_RSP] + (call.is_a_call() ? 0 : sizeof(void*)), address_of(&integers)};
  directives(static_cast<const char*>(pointer_to(format)),
             has_a_list ? *static_cast<const argument_list*>(pointer_to(now.argument(argument + 1))) : direct)
      .check_all();
}

}  // namespace aqs::check::detail
