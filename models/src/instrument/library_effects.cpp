#include "library_effects.hpp"

#include <algorithm>
#include <concepts>
#include <cstring>
#include <ctime>
#include <cwchar>
#include <filesystem>
#include <memory_resource>
#include <string>
#include <typeinfo>
#include <vector>

#include "common/bytes.hpp"
#include "formats.hpp"
#include "known_calls.hpp"
#include "streams.hpp"

namespace aqs::check::detail {
namespace {

using effect = probes::action;
using enum use;

/// The size of what a pointer leads to.
using measure = std::function<std::size_t(std::uintptr_t, const registers&)>;

effect through(unsigned argument, use how, const measure& size) {
  return [=](const instruction& /*at*/, const registers& now) {
    if (const std::uintptr_t start = now.argument(argument); start != 0) probes::check({start, size(start, now)}, how);
  };
}

measure bytes(std::size_t size) {
  return [=](std::uintptr_t /*start*/, const registers& /*now*/) { return size; };
}

/// As many as an argument says. One that is far too large stands for no limit, and then the first is all that is sure.
measure items(unsigned count, std::size_t each = 1) {
  return [=](std::uintptr_t /*start*/, const registers& now) {
    constexpr std::size_t most = std::size_t{1} << 24U;
    return (now.argument(count) <= most ? now.argument(count) : 1) * each;
  };
}

measure product(unsigned one, unsigned other) {
  return [=](std::uintptr_t /*start*/, const registers& now) { return now.argument(one) * now.argument(other); };
}

measure text() {
  return [](std::uintptr_t start, const registers& /*now*/) { return size_of_text(start, ~std::size_t{0}); };
}

measure text_within(unsigned count) {
  return [=](std::uintptr_t start, const registers& now) { return size_of_text(start, now.argument(count)); };
}

/// Of strncat()'s result.
measure joined_text() {
  return [](std::uintptr_t start, const registers& now) {
    return size_of_text(start, ~std::size_t{0}) +
           ::strnlen(static_cast<const char*>(pointer_to(now.argument(1))), now.argument(2));
  };
}

/// As far as the first space after it.
measure first_word() {
  return [](std::uintptr_t start, const registers& /*now*/) {
    constexpr const char* spaces = " \t\n\v\f\r";
    probes::check({start, 1}, read);
    const auto* const all = static_cast<const char*>(pointer_to(start));
    const std::size_t skipped = std::strspn(all, spaces);
    return skipped + std::strcspn(all + skipped, spaces) + 1;
  };
}

measure wide_text() {
  return [](std::uintptr_t start, const registers& /*now*/) {
    probes::check({start, sizeof(wchar_t)}, read);
    return (std::wcslen(static_cast<const wchar_t*>(pointer_to(start))) + 1) * sizeof(wchar_t);
  };
}

/// As far as the end that the next argument gives, or the first character that no number has.
measure number() {
  return [](std::uintptr_t start, const registers& now) {
    if (start == now.argument(1)) return std::size_t{0};
    probes::check({start, 1}, read);
    const std::string_view all(static_cast<const char*>(pointer_to(start)), now.argument(1) - start);
    return std::min(all.find_first_not_of("+-.0123456789abcdefinptyABCDEFINPTY"), all.size() - 1) + 1;
  };
}

/// As far as the byte that the second argument gives, within the third.
measure search() {
  return [](std::uintptr_t start, const registers& now) {
    const void* const found = std::memchr(pointer_to(start), static_cast<int>(now.argument(1)), now.argument(2));
    return found != nullptr ? address_of(found) - start + 1 : now.argument(2);
  };
}

effect of_a_string(unsigned argument, use how) {
  return [=](const instruction& /*at*/, const registers& now) {
    probes::check({now.argument(argument), sizeof(std::string)}, how);
    const auto& whole = *static_cast<const std::string*>(pointer_to(now.argument(argument)));
    probes::check({address_of(whole.data()), whole.size() + 1}, how);
  };
}

effect of_a_format(unsigned argument, bool has_a_list) {
  return [=](const instruction& at, const registers& now) { check_format(at, now, argument, has_a_list); };
}

/// Its first word stands for it.
effect of_the_object(use how, unsigned argument = 0) { return through(argument, how, bytes(sizeof(void*))); }

effect on_a_part(streams::operation what, unsigned argument = 0) {
  return [=](const instruction& /*at*/, const registers& now) { what(now.argument(argument)); };
}

effect on_a_stream(streams::operation what, unsigned argument = 0) {
  return [=](const instruction& /*at*/, const registers& now) { what(streams::base_of(now.argument(argument))); };
}

/// All of it but the pointer to its virtual functions.
template <std::derived_from<std::pmr::memory_resource> Resource>
void change_resource(const instruction& /*at*/, const registers& now) {
  probes::check({now.argument(0) + sizeof(void*), sizeof(Resource) - sizeof(void*)}, write);
}

struct row {
  std::string_view names;  ///< As for is_among().
  std::vector<effect> effects;
};

std::vector<row> rows_for_c() {
  const effect first_text = through(0, read, text());
  const effect second_text = through(1, read, text());
  return {
      // A shared library that is not instrumented calls these, and not those of strings.cpp.
      {"memcpy memmove", {through(1, read, items(2)), through(0, write, items(2))}},
      {"memset", {through(0, write, items(2))}},
      {"memchr", {through(0, read, search())}},
      {"snprintf", {of_a_format(2, false), through(0, write, items(1))}},
      {"vsnprintf", {of_a_format(2, true), through(0, write, items(1))}},

      {"__dynamic_cast", {of_the_object(read)}},
      {"sincosf", {through(0, write, bytes(sizeof(float))), through(1, write, bytes(sizeof(float)))}},
      {"sincos sincosl", {through(0, write, bytes(sizeof(double))), through(1, write, bytes(sizeof(double)))}},
      {"printf", {of_a_format(0, false)}},
      {"vprintf", {of_a_format(0, true)}},
      {"fprintf __wrap_sprintf", {of_a_format(1, false)}},
      {"vfprintf", {of_a_format(1, true)}},
      {"__wrap_snprintf", {of_a_format(2, false)}},
      {"__wrap_vsnprintf", {of_a_format(2, true)}},
      {"strlen puts fputs perror getenv strchr strrchr __wrap_strdup", {first_text}},
      {"strtol strtoll strtoul strtoull strtof strtod strtold __isoc23_strto*",
       {through(0, read, first_word()), through(1, write, bytes(sizeof(char*)))}},
      {"atoi atol atoll atof", {through(0, read, first_word())}},
      {"gmtime_r localtime_r",
       {through(0, read, bytes(sizeof(std::time_t))), through(1, write, bytes(sizeof(std::tm)))}},
      {"strftime", {through(2, read, text()), through(3, read, bytes(sizeof(std::tm))), through(0, write, items(1))}},
      {"strerror_r __xpg_strerror_r", {through(1, write, items(2))}},
      {"strncat", {through(1, read, text_within(2)), through(0, write, joined_text())}},
      {"strcmp strcasecmp strstr strspn strcspn strpbrk", {first_text, second_text}},
      {"strnlen", {through(0, read, text_within(1))}},
      {"strncmp strncasecmp", {through(0, read, text_within(2)), through(1, read, text_within(2))}},
      {"strncpy", {through(1, read, text_within(2)), through(0, write, items(2))}},
      {"memrchr", {through(0, read, items(2))}},
      {"memcmp bcmp", {through(0, read, items(2)), through(1, read, items(2))}},
      {"memmem", {through(0, read, items(1)), through(2, read, items(3))}},
      {"fwrite", {through(0, read, product(1, 2))}},
      {"qsort", {through(0, write, product(1, 2))}},
      {"wcslen", {through(0, read, wide_text())}},
      {"wcscmp", {through(0, read, wide_text()), through(1, read, wide_text())}},
      {"wmemchr", {through(0, read, items(2, sizeof(wchar_t)))}},
      {"wmemcmp", {through(0, read, items(2, sizeof(wchar_t))), through(1, read, items(2, sizeof(wchar_t)))}},
      {"wmemcpy wmemmove", {through(1, read, items(2, sizeof(wchar_t))), through(0, write, items(2, sizeof(wchar_t)))}},
      {"wmemset", {through(0, write, items(2, sizeof(wchar_t)))}},
      {"rand_r frexp* modff remquo* lgamma*_r", {through(0, write, bytes(sizeof(int)))}},
      {"modf modfl", {through(0, write, bytes(sizeof(double)))}},
  };
}

std::vector<row> rows_for_cxx() {
  const auto extracts = [](std::size_t size) { return std::vector{through(1, write, bytes(size))}; };
  const auto parses = [](std::size_t size) {
    return std::vector{through(0, read, number()), through(2, write, bytes(size))};
  };
  return {
      {"_ZNSirsERb _ZNSi3getERc _ZStrsIcSt11char_traitsIcEERSt13basic_istreamIT_T0_ES6_RS3_ "
       "_ZStrsISt11char_traitsIcEERSt13basic_istreamIcT_ES5_R*",
       extracts(1)},
      {"_ZNSirsERs _ZNSirsERt", extracts(sizeof(short))},
      {"_ZNSirsERi _ZNSirsERj _ZNSirsERf", extracts(sizeof(int))},
      {"_ZNSirsER*", extracts(sizeof(long))},
      {"_ZNSi4readE* _ZNSi8readsomeE* _ZNSi3getEPc* _ZNSi7getlineE* _ZSt17__istream_extractRSiPcl",
       {through(1, write, items(2))}},
      {"_ZStrsIcSt11char_traitsIcESaIcEERSt13basic_istream* _ZSt7getlineIcSt11char_traits*", {of_a_string(1, write)}},
      {"_ZNSo5writeE*", {through(1, read, items(2))}},
      {"_ZStlsISt11char_traitsIcEERSt13basic_ostreamIcT_ES5_PK*", {through(1, read, text())}},
      {"_ZNKSt7__cxx11*stringstream*3strEv _ZNKRSt7__cxx11*stringstream*3strEv",
       {on_a_stream(streams::read_contents, 1)}},
      {"_ZNOSt7__cxx11*stringstream*3strEv", {on_a_stream(streams::transfer, 1)}},
      {"_ZNKSt7__cxx11*stringstream*4viewEv", {on_a_stream(streams::read_contents)}},
      {"_ZNSt7__cxx11*stringstream*3strE*", {on_a_stream(streams::transfer), of_a_string(1, read)}},
      {"_ZNSt7__cxx11*stringstream*EC?ERKNS_12basic_string*", {of_a_string(1, read)}},
      {"_ZNSt7__cxx11*stringstream*EC1EOS4_", {on_a_stream(streams::change_all, 1)}},
      {"_ZNSt7__cxx11*stringstream*EaSEO* _ZNSt7__cxx11*stringstream*4swapE*",
       {on_a_stream(streams::change_all), on_a_stream(streams::change_all, 1)}},
      {"_ZNSt7__cxx11*stringstream*ED1Ev _ZNS[iod]D1Ev", {on_a_stream(streams::end)}},
      {"_ZSt[lr]sI[cw]St11char_traitsI[cw]EERSt13basic_?streamIT_T0_ES6_St*_Set* "
       "_ZSt[lr]sI[cw]St11char_traitsI[cw]EERSt13basic_?streamIT_T0_ES6_St14_Resetiosflags",
       {on_a_stream(streams::change_settings)}},
      {"_ZNKSt9basic_ios*4goodEv _ZNKSt9basic_ios*4failEv _ZNKSt9basic_ios*3badEv _ZNKSt9basic_ios*3eofEv "
       "_ZNKSt9basic_ios*7rdstateEv _ZNKSt9basic_ios*cvbEv _ZNKSt9basic_ios*ntEv",
       {on_a_part(streams::read_state)}},
      {"_ZNKSt9basic_ios*", {on_a_part(streams::read_settings)}},
      {"_ZNSt9basic_ios*5clearE* _ZNSt9basic_ios*8setstateE* _ZNSt9basic_ios*10exceptionsE*",
       {on_a_part(streams::change_state)}},
      {"_ZNSt9basic_ios*5imbueE*", {on_a_part(streams::change_locale, 1)}},
      {"_ZNSt9basic_ios*7copyfmtE*", {on_a_part(streams::change_locale)}},
      {"_ZNSt9basic_ios*4fillE* _ZNSt9basic_ios*5rdbufE* _ZNSt9basic_ios*3tieE*",
       {on_a_part(streams::change_settings)}},
      {"_ZNSt15basic_streambuf*E5s[pg][ue]t[cn]E* _ZNSt15basic_streambuf*E6sbumpcEv _ZNSt15basic_streambuf*E6snextcEv "
       "_ZNSt15basic_streambuf*E7sungetcEv _ZNSt15basic_streambuf*E9sputbackcE* _ZNSt15basic_streambuf*pubse* "
       "_ZNSt15basic_streambuf*E7pubsyncEv _ZNSt7__cxx1115basic_stringbuf*3strE* _ZNSt7__cxx1115basic_stringbuf*ED1Ev",
       {on_a_part(streams::change_buffer)}},
      {"_ZNKSt7__cxx1115basic_stringbuf*3strEv _ZNKRSt7__cxx1115basic_stringbuf*3strEv",
       {on_a_part(streams::read_buffer, 1)}},
      {"_ZNSt6localeaS* _ZNSt*_erroraS*", {of_the_object(write), of_the_object(read, 1)}},
      {"_ZNSt6localeC?ERKS_ _ZNSt*_errorC?ERKS_", {of_the_object(read, 1)}},
      {"_ZNKSt*_error4whatEv", {of_the_object(read)}},
      {"_ZNSt6localeD?Ev _ZNSt*_errorD?Ev",
       {[](const instruction& /*at*/, const registers& now) { probes::check_end({now.argument(0), sizeof(void*)}); }}},
      // Those that give a path have its address as their first argument.
      {"_ZNKSt10filesystem7__cxx114path?root_* _ZNKSt10filesystem7__cxx114path??root_* "
       "_ZNKSt10filesystem7__cxx114path13relative_pathEv _ZNKSt10filesystem7__cxx114path11parent_pathEv "
       "_ZNKSt10filesystem7__cxx114path??lexically_*",
       {through(1, read, bytes(sizeof(std::filesystem::path)))}},
      {"_ZNKSt10filesystem7__cxx114path??has_* _ZNKSt10filesystem7__cxx114path7compare* "
       "_ZNKSt10filesystem7__cxx114path17_M_find_extensionEv",
       {through(0, read, bytes(sizeof(std::filesystem::path)))}},
      {"_ZNSt10filesystem7__cxx114path??re[mp]* _ZNSt10filesystem7__cxx114path[adp][SVL]E* "
       "_ZNSt10filesystem7__cxx114path9_M_*",
       {through(0, write, bytes(sizeof(std::filesystem::path)))}},
      {"_ZNSt*_errorC?EPKc _ZNSt16invalid_argumentC?EPKc _ZNSt12out_of_rangeC?EPKc", {through(1, read, text())}},
      {"_ZNSt*_errorC?ERKNSt7__cxx1112basic_string* _ZNSt16invalid_argumentC?ERKNSt7__cxx11* "
       "_ZNSt12out_of_rangeC?ERKNSt7__cxx11*",
       {of_a_string(1, read)}},
      {"_ZSt10from_charsPKcS0_Rf*", parses(sizeof(float))},
      {"_ZSt10from_charsPKcS0_R*", parses(sizeof(double))},
      {"_ZNSt3pmr28unsynchronized_pool_resource13do_deallocate*",
       {change_resource<std::pmr::unsynchronized_pool_resource>,
        [](const instruction& /*at*/, const registers& now) {
          probes::check_end({now.argument(1), now.argument(2)});
        }}},
      {"_ZNSt3pmr28unsynchronized_pool_resource11do_allocate* _ZNSt3pmr28unsynchronized_pool_resource7release*",
       {change_resource<std::pmr::unsynchronized_pool_resource>}},
      // The library's copy of this one's do_allocate() has no name.
      {"_ZNSt3pmr15memory_resource8allocate*", {[](const instruction& at, const registers& now) {
         const auto& resource = *static_cast<const std::pmr::memory_resource*>(pointer_to(now.argument(0)));
         probes::check({now.argument(0), sizeof(void*)}, read);
         if (typeid(resource) == typeid(std::pmr::monotonic_buffer_resource))
           change_resource<std::pmr::monotonic_buffer_resource>(at, now);
       }}},
  };
}

}  // namespace

std::optional<probes::action> effects_of(std::string_view linkers_name) {
  static const std::vector<row> in_c = rows_for_c();
  static const std::vector<row> in_cxx = rows_for_cxx();
  const std::vector<row>& rows = linkers_name.starts_with("_Z") ? in_cxx : in_c;
  const auto found = std::ranges::find_if(rows, [=](const row& each) { return is_among(each.names, linkers_name); });
  if (found == rows.end()) return std::nullopt;
  return [&effects = found->effects](const instruction& at, const registers& now) {
    for (const effect& each : effects) each(at, now);
  };
}

}  // namespace aqs::check::detail
