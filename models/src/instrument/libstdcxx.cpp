// The parts of the compiled C++ runtime that write to the program's objects, or count the owners of an exception.
#include <cxxabi.h>
#include <unwind.h>

#include <cassert>
#include <list>
#include <map>

#include "stand_in.hpp"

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

void check_links(const list_node* node) noexcept {
  check_access(node, sizeof(*node), use::write);
  check_access(&node->_M_prev->_M_next, sizeof(void*), use::write);
  check_access(&node->_M_next->_M_prev, sizeof(void*), use::write);
}

/// The runtime counts an exception's owners with an atomic of its own, and the last of them destroys it.
void let_go_of(const void* thrown) noexcept {
  if (!heap::contains(address_of(thrown))) return;
  const void* const in_its_header = pointer_to(address_of(thrown) - 1);
  give_way();
  ask(operation::acquire, act::none, in_its_header);
  ask(operation::release, act::none, in_its_header);
}

/// The Itanium ABI's record of a thrown exception, as far as it is needed here.
struct exception_record {
  const void* type_or_primary;
  std::array<std::uintptr_t, 9> unneeded;
  _Unwind_Exception for_the_unwinder;
};

}  // namespace

#define AQS_STAND_IN(result, name, symbol, parameters) \
  result name parameters noexcept __asm__(symbol);     \
  static constexpr const char* name##_symbol = symbol; \
  result name parameters noexcept
#define AQS_REAL_MANGLED(name) real<&name>(name##_symbol)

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
  check_access(&next->_M_prev, sizeof(void*), use::write);
  check_access(&next->_M_prev->_M_next, sizeof(void*), use::write);
  AQS_REAL_MANGLED(hook_in_list)(added, next);
}

AQS_STAND_IN(void, unhook_from_list, "_ZNSt8__detail15_List_node_base9_M_unhookEv", (list_node * erased)) {
  check_links(erased);
  AQS_REAL_MANGLED(unhook_from_list)(erased);
}

AQS_STAND_IN(void, splice_list, "_ZNSt8__detail15_List_node_base11_M_transferEPS0_S1_",
             (list_node * next, list_node* first, list_node* end)) {
  for (const list_node* const each : {next, first, end}) {
    check_access(&each->_M_prev, sizeof(void*), use::write);
    check_access(&each->_M_prev->_M_next, sizeof(void*), use::write);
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

AQS_STAND_IN(void, release_exception, "_ZNSt15__exception_ptr13exception_ptr10_M_releaseEv", (const void** pointer)) {
  if (is_watched) let_go_of(*pointer);
  AQS_REAL_MANGLED(release_exception)(pointer);
}

extern "C" void __assert_fail(const char* condition, const char* file, unsigned line, const char* function) noexcept {
  if (is_watched) stop_with(verdict::assertion, "fails an assert: ", condition);
  AQS_REAL(__assert_fail)(condition, file, line, function);
  __builtin_unreachable();
}

}  // namespace aqs::check::detail

extern "C" void __cxxabiv1::__cxa_end_catch() {
  using namespace aqs::check::detail;
  if (is_watched) {
    // The last bit of its class marks one that std::rethrow_exception has thrown.
    const exception_record* const caught = *static_cast<exception_record**>(static_cast<void*>(__cxa_get_globals()));
    if (caught != nullptr)
      let_go_of((caught->for_the_unwinder.exception_class & 1U) != 0 ? caught->type_or_primary : caught + 1);
  }
  AQS_REAL(__cxa_end_catch)();
}
