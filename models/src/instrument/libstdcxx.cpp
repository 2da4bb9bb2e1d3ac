// The parts of the compiled C++ runtime that write to the program's objects.
#include <cassert>
#include <charconv>
#include <list>
#include <map>

#include "stand_in.hpp"
#include "streams.hpp"

namespace aqs::check::detail {
namespace {

using tree_node = std::_Rb_tree_node_base;
using list_node = std::__detail::_List_node_base;

/// To balance a tree changes nodes that the program has not looked at. It is a write to the header for each of them.
void keep_tree(const tree_node* node) noexcept {
  for (; node != nullptr; node = node->_M_right) {
    if (!heap::contains(address_of(node))) take_over(node, sizeof(*node), nullptr, "");
    keep_tree(node->_M_left);
  }
}

void check_tree(const tree_node& header) noexcept {
  check_access(&header, sizeof(header), use::write);
  if (!heap::contains(address_of(header._M_parent)) || !heap::contains(address_of(&header)))
    keep_tree(header._M_parent);
}

/// To go from one node to the next may follow any link of the tree.
void check_walk(const tree_node* node) noexcept {
  if (!is_watched) return;
  check_access(&node->_M_color, sizeof(node->_M_color), use::read);
  while (node->_M_parent != nullptr && (node->_M_color != std::_S_red || node->_M_parent->_M_parent != node))
    node = node->_M_parent;
  check_access(node, sizeof(*node), use::read);
}

void check_links(const list_node* node) noexcept {
  check_access(node, sizeof(*node), use::write);
  check_pointer(&node->_M_prev->_M_next, use::write);
  check_pointer(&node->_M_next->_M_prev, use::write);
}

void check_transfer(const void* stream) noexcept {
  if (!is_watched) return;
  aside(address_of(stream), 0, 0, [](std::uintptr_t address, std::uintptr_t, std::uintptr_t) -> std::uint64_t {
    streams::transfer(streams::base_of(address));
    return 0;
  });
}

}  // namespace

AQS_STAND_IN(void, insert_in_tree, "_ZSt29_Rb_tree_insert_and_rebalancebPSt18_Rb_tree_node_baseS0_RS_",
             (bool to_the_left, tree_node* added, tree_node* parent, tree_node& header)) {
  if (is_watched) check_tree(header);
  AQS_REAL_MANGLED(insert_in_tree)(to_the_left, added, parent, header);
}

AQS_STAND_IN(tree_node*, erase_from_tree, "_ZSt28_Rb_tree_rebalance_for_erasePSt18_Rb_tree_node_baseRS_",
             (tree_node * erased, tree_node& header)) {
  if (is_watched) check_tree(header);
  return AQS_REAL_MANGLED(erase_from_tree)(erased, header);
}

AQS_STAND_IN(void, hook_in_list, "_ZNSt8__detail15_List_node_base7_M_hookEPS0_", (list_node * added, list_node* next)) {
  check_pointer(&next->_M_prev, use::write);
  check_pointer(&next->_M_prev->_M_next, use::write);
  AQS_REAL_MANGLED(hook_in_list)(added, next);
}

AQS_STAND_IN(void, unhook_from_list, "_ZNSt8__detail15_List_node_base9_M_unhookEv", (list_node * erased)) {
  check_links(erased);
  AQS_REAL_MANGLED(unhook_from_list)(erased);
}

AQS_STAND_IN(void, splice_list, "_ZNSt8__detail15_List_node_base11_M_transferEPS0_S1_",
             (list_node * next, list_node* first, list_node* end)) {
  for (const list_node* const each : {next, first, end}) {
    check_pointer(&each->_M_prev, use::write);
    check_pointer(&each->_M_prev->_M_next, use::write);
  }
  AQS_REAL_MANGLED(splice_list)(next, first, end);
}

AQS_STAND_IN(void, swap_lists, "_ZNSt8__detail15_List_node_base4swapERS0_S1_", (list_node & one, list_node& other)) {
  check_links(&one);
  check_links(&other);
  AQS_REAL_MANGLED(swap_lists)(one, other);
}

AQS_STAND_IN(void, reverse_list, "_ZNSt8__detail15_List_node_base10_M_reverseEv", (list_node * header)) {
  check_links(header);
  for (const list_node* each = header->_M_next; is_watched && each != header; each = each->_M_next) check_links(each);
  AQS_REAL_MANGLED(reverse_list)(header);
}

#define AQS_TREE_WALK(name, symbol)                                 \
  AQS_STAND_IN(tree_node*, name, symbol, (const tree_node* node)) { \
    check_walk(node);                                               \
    return AQS_REAL_MANGLED(name)(node);                            \
  }

AQS_TREE_WALK(next_in_tree, "_ZSt18_Rb_tree_incrementPSt18_Rb_tree_node_base")
AQS_TREE_WALK(next_in_const_tree, "_ZSt18_Rb_tree_incrementPKSt18_Rb_tree_node_base")
AQS_TREE_WALK(previous_in_tree, "_ZSt18_Rb_tree_decrementPSt18_Rb_tree_node_base")
AQS_TREE_WALK(previous_in_const_tree, "_ZSt18_Rb_tree_decrementPKSt18_Rb_tree_node_base")

AQS_STAND_IN(std::size_t, hash_bytes, "_ZSt11_Hash_bytesPKvmm",
             (const void* bytes, std::size_t size, std::size_t seed)) {
  check_access(bytes, size, use::read);
  return AQS_REAL_MANGLED(hash_bytes)(bytes, size, seed);
}

// Each operation on a stream begins with a sentry.
AQS_THROWING_STAND_IN(void, begin_output, "_ZNSo6sentryC1ERSo", (void* sentry, void* stream)) {
  check_transfer(stream);
  AQS_REAL_MANGLED(begin_output)(sentry, stream);
}

AQS_THROWING_STAND_IN(void, begin_input, "_ZNSi6sentryC1ERSib", (void* sentry, void* stream, bool keeps_spaces)) {
  check_transfer(stream);
  AQS_REAL_MANGLED(begin_input)(sentry, stream, keeps_spaces);
}

AQS_THROWING_STAND_IN(void, begin_wide_output, "_ZNSt13basic_ostreamIwSt11char_traitsIwEE6sentryC1ERS2_",
                      (void* sentry, void* stream)) {
  check_transfer(stream);
  AQS_REAL_MANGLED(begin_wide_output)(sentry, stream);
}

AQS_THROWING_STAND_IN(void, begin_wide_input, "_ZNSt13basic_istreamIwSt11char_traitsIwEE6sentryC1ERS2_b",
                      (void* sentry, void* stream, bool keeps_spaces)) {
  check_transfer(stream);
  AQS_REAL_MANGLED(begin_wide_input)(sentry, stream, keeps_spaces);
}

AQS_THROWING_STAND_IN(void*, put_text, "_ZSt16__ostream_insertIcSt11char_traitsIcEERSt13basic_ostreamIT_T0_ES6_PKS3_l",
                      (void* stream, const char* text, long size)) {
  check_access(text, static_cast<std::size_t>(size), use::read);
  return AQS_REAL_MANGLED(put_text)(stream, text, size);
}

AQS_THROWING_STAND_IN(void, join_thread, "_ZNSt6thread4joinEv", (pthread_t * thread)) {
  check_access(thread, sizeof(pthread_t), use::write);
  AQS_REAL_MANGLED(join_thread)(thread);
  check_access(thread, sizeof(pthread_t), use::write);
}

AQS_THROWING_STAND_IN(void, detach_thread, "_ZNSt6thread6detachEv", (pthread_t * thread)) {
  check_access(thread, sizeof(pthread_t), use::write);
  AQS_REAL_MANGLED(detach_thread)(thread);
}

// NOLINTBEGIN(bugprone-macro-parentheses): they are lists.
#define AQS_TO_CHARS(name, code, parameters, arguments)                            \
  AQS_STAND_IN(std::to_chars_result, name, "_ZSt8to_charsPcS_" code, parameters) { \
    if (is_watched && first != last) take_over(first, 1, nullptr, "");             \
    const std::to_chars_result result = AQS_REAL_MANGLED(name) arguments;          \
    check_access(first, static_cast<std::size_t>(result.ptr - first), use::write); \
    return result;                                                                 \
  }
#define AQS_TO_CHARS_OF(name, type, code)                                                                      \
  AQS_TO_CHARS(name, code, (char* first, char* last, type value), (first, last, value))                        \
  AQS_TO_CHARS(name##_in_a_format, code "St12chars_format", (char* first, char* last, type value, int format), \
               (first, last, value, format))                                                                   \
  AQS_TO_CHARS(name##_to_a_precision, code "St12chars_formati",                                                \
               (char* first, char* last, type value, int format, int precision),                               \
               (first, last, value, format, precision))
// NOLINTEND(bugprone-macro-parentheses)

AQS_TO_CHARS_OF(print_float, float, "f")
AQS_TO_CHARS_OF(print_double, double, "d")
AQS_TO_CHARS_OF(print_long_double, long double, "e")

AQS_STAND_IN(void, fail_a_precondition, "_ZSt21__glibcxx_assert_failPKciS0_S0_",
             (const char* file, int line, const char* function, const char* condition)) {
  if (is_watched)
    stop_with(verdict::assertion,
              "breaks a precondition of the standard library: ", condition != nullptr ? condition : "");
  AQS_REAL_MANGLED(fail_a_precondition)(file, line, function, condition);
}

extern "C" void __assert_fail(const char* condition, const char* file, unsigned line, const char* function) noexcept {
  if (is_watched) stop_with(verdict::assertion, "fails an assert: ", condition);
  AQS_REAL(__assert_fail)(condition, file, line, function);
  __builtin_unreachable();
}

}  // namespace aqs::check::detail
