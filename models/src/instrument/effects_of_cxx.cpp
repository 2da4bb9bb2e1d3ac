// What functions of the compiled C++ library read and write through their arguments.
#include <algorithm>
#include <concepts>
#include <condition_variable>
#include <filesystem>
#include <memory_resource>
#include <string>
#include <typeinfo>

#include "common/bytes.hpp"
#include "effect_tables.hpp"
#include "streams.hpp"

namespace aqs::check::detail::effects {
namespace {

/// As far as the end that the next argument gives, or the first character that no number has.
measure number() {
  return [](std::uintptr_t start, const registers& now) {
    if (start == now.argument(1)) return std::size_t{0};
    probes::check({start, 1}, read);
    const std::string_view all(static_cast<const char*>(pointer_to(start)), now.argument(1) - start);
    return std::min(all.find_first_not_of("+-.0123456789abcdefinptyABCDEFINPTY"), all.size() - 1) + 1;
  };
}

effect of_a_string(unsigned argument, use how) {
  return [=](const instruction& /*at*/, const registers& now) {
    probes::check({now.argument(argument), sizeof(std::string)}, how);
    const auto& whole = *static_cast<const std::string*>(pointer_to(now.argument(argument)));
    probes::check({address_of(whole.data()), whole.size() + 1}, how);
  };
}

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

}  // namespace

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
      {"_ZNSt18condition_variableC?Ev", {through(0, write, bytes(sizeof(std::condition_variable)))}},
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

}  // namespace aqs::check::detail::effects
