#include "trace.hpp"

#include <algorithm>
#include <cstring>

#include "folding.hpp"
#include "image/debug_info.hpp"
#include "layout.hpp"
#include "machine/ordinary_runtime.hpp"
#include "view.hpp"

namespace aqs::check::detail {
namespace {

constexpr std::size_t most_plain_lines = 200;

/// How an operation uses its object, if it has one.
std::optional<use> use_by(const step& done) noexcept {
  switch (done.what) {
    case operation::read: return use::read;
    case operation::write:
    case operation::create_atomic:
    case operation::create_var:
    case operation::destroy:
    case operation::deallocate: return use::write;
    case operation::acquire:
    case operation::release:
    case operation::glance:
    case operation::futex_wait: return use::atomic_read;
    default: break;
  }
  if (!uses_an_atomic(done.what)) return std::nullopt;
  return done.what == operation::load || (done.what >= operation::update && !done.succeeded) ? use::atomic_read
                                                                                             : use::atomic_write;
}

}  // namespace

trace::trace(machine& subject)
    : machine_(subject), follows_the_code_(has_debug_info() || subject.now().is_instrumented()) {
  machine_.watchers().set_listener(this);
}

trace::~trace() { machine_.watchers().set_listener(nullptr); }

void trace::on_stop() {
  complete_the_last_write();
  threads_.capture();
  has_an_unheard_stop_ = true;
}

void trace::on_access(const byte_access& made) {
  complete_the_last_write();
  if (!machine_.failed() && (machine_.now().is_alone() || !accesses_.is_news(made))) return;
  threads_.capture();
  if (made.is_an_end) threads_.note_end({made.address, made.size});
  if (machine_.failed()) return;
  access_log::entry& added = accesses_.add({made, threads_.stack_of(made.thread), lines_.size()});
  trace_line here{.thread = made.thread};
  threads_.place(here, added.frames);
  if (made.is_an_end || here.callers.empty() || !here.callee.empty() || ++plain_run_ > most_plain_lines ||
      !is_readable({made.address, made.size}))
    return;
  const expression name = names_.of_bytes({made.address, made.size});
  // A lambda gets at what it has captured through such pointers.
  if (name.is_invented || name.text == "this" || name.text == "*this" ||
      (!writes(made.how) && names_.of_value_at({made.address, made.size}) == names::unknown_pointer))
    return;
  added.text = phrases_.of(made);
  lacks_a_value_ = true;
  if (!writes(made.how)) complete_the_last_write();
}

void trace::complete_the_last_write() {
  if (!std::exchange(lacks_a_value_, false)) return;
  access_log::entry& last = accesses_.back();
  const std::string value = names_.of_value_at({last.made.address, last.made.size});
  if (!value.empty()) last.text += (writes(last.made.how) ? " = " : ": ") + value;
}

void trace::on_operation(const request& asked, const step& done) {
  has_an_unheard_stop_ = false;
  if (done.what == operation::start || done.what == operation::finish) threads_.forget(done.thread);
  if (done.what == operation::spawn) threads_.note_start(done.thread, static_cast<unsigned>(asked.first));
  names_.learn(asked, done);
  ending_.learn(asked, done);
  accesses_.note_operation();

  const bool is_plain = done.what == operation::read || done.what == operation::write;
  if (is_plain || act_of(done.on) != act::breathe) plain_run_ = is_plain ? plain_run_ + 1 : 0;
  if (is_plain && plain_run_ > most_plain_lines) {
    if (plain_run_ == most_plain_lines + 1) add(done.thread, {"", weight::change}, done.where);
    lines_.back().words.text = "makes " + std::to_string(plain_run_ - most_plain_lines) + " more plain accesses";
    return;
  }
  if (done.what == operation::create_atomic && done.on == field::prev && !lines_.empty() &&
      lines_.back().words.text.starts_with("allocates"))
    lines_.pop_back();
  const wording words = phrases_.of(asked, done);
  log(asked, done, !words.text.empty());
  if (words.text.empty()) return;
  // Making a node is placed in the node's own header, which tells the reader nothing.
  add(done.thread, words, done.what == operation::create_atomic ? site{} : done.where);
  lines_.back().is_stale = done.stale;
}

void trace::log(const request& asked, const step& done, bool has_a_line) {
  if (done.what == operation::allocate && machine_.now().is_instrumented() && !machine_.now().is_alone())
    accesses_.add(
        {{done.read, asked.first, use::write, done.thread}, threads_.stack_of(done.thread), lines_.size(), has_a_line});
  const std::optional<use> how = done.address != nullptr ? use_by(done) : std::nullopt;
  if (!how) return;
  const std::size_t size = done.on == in_place ? asked.code.size : 1;
  accesses_.add({{address_of(done.address), size, *how, done.thread},
                 threads_.stack_of(done.thread),
                 lines_.size(),
                 has_a_line,
                 done.on == in_place});
}

void trace::add(unsigned thread, wording words, const site& where) {
  trace_line& line = lines_.emplace_back(trace_line{thread, std::move(words), short_place(where.file, where.line)});
  line.function = line.place.empty() ? "" : where.function;
  threads_.place(line, threads_.stack_of(thread));
  line.picture = picture();
}

void trace::remark(const std::string& text) {
  if (!lines_.empty()) lines_.back().remark = text;
}

void trace::close(const failure& problem) {
  lacks_a_value_ = false;
  add_failure(problem);
  if (problem.kind != verdict::leak) return void(last_words_ = ending_.lines());
  const bool is_instrumented = machine_.now().is_instrumented();
  for (const heap::block block : is_instrumented ? machine_.work().data().leaks() : machine_.now().blocks.blocks()) {
    const void* const start = pointer_to(heap::start_of(block));
    const std::string place = names_.origin_of(start);
    last_words_.push_back(names_.of_pointee(start) + (place.empty() ? "" : ", from " + place + ',') +
                          " was never freed");
  }
}

void trace::add_failure(const failure& problem) {
  const scene& now = machine_.now();
  const bool is_of_an_access = problem.kind == verdict::data_race || problem.kind == verdict::use_after_free;
  if (problem.access) {
    const request& asked = machine_.own_record().pending;
    const bool frees = has_an_unheard_stop_ && asked.code.what == operation::deallocate;
    byte_access made = *problem.access;
    const std::optional<unsigned> other = problem.earlier ? std::optional(problem.earlier->thread) : std::nullopt;
    // Of a frame, only what the other thread has used is worth naming.
    if (const access_log::entry* const used = made.is_an_end ? accesses_.rival_of(made, other) : nullptr) {
      made.address = used->made.address;
      made.size = used->made.size;
    }
    const bool is_freed = frees && address_of(asked.address) == problem.access->address;
    add(now.current, {is_freed ? "frees " + names_.of_pointee(asked.address) : phrases_.of(made), weight::climax});
    add_race(made, other);
  } else if (problem.at) {
    const step& at = *problem.at;
    const bool has_an_object = at.what != operation::fail && at.address != nullptr;
    add(at.thread, {has_an_object ? phrases_.of_an_attempt(at) : problem.message, weight::climax}, at.where);
    const std::optional<heap::block> block =
        at.what == operation::deallocate ? now.blocks.find(address_of(at.address)) : std::nullopt;
    // An atomic is checked against its construction and its destruction.
    if (const std::optional<use> how = use_by(at); how && is_of_an_access)
      add_race({address_of(at.address), block ? block->size : 1U, *how, at.thread}, std::nullopt);
  } else if (has_an_unheard_stop_ && !threads_.place_of(now.current).empty() &&
             (is_of_an_access || problem.kind == verdict::assertion)) {
    const std::string own = "thread " + std::to_string(now.current) + ' ';
    if (!problem.message.starts_with(own)) return;
    add(now.current, {problem.message.substr(own.size()), weight::climax});
  } else {
    return;
  }
  remark("FAILS HERE");
}

void trace::add_race(const byte_access& made, std::optional<unsigned> rival) {
  const std::optional<heap::block> freed = names_.last_block_at(made.address);
  const bool is_late = freed && !machine_.now().blocks.find(made.address);
  // A block that has been freed is logged by its first byte.
  rival_ = accesses_.rival_of(
      is_late ? byte_access{heap::start_of(*freed), 1, use::write, rival ? made.thread : max_threads} : made, rival);
  if (rival_ == nullptr) return;
  rivals_text_ = rival_->has_a_line ? lines_[rival_->line].words.text : rival_->text;
  if (rivals_text_.empty())
    rivals_text_ = phrases_.of(
        byte_access{made.address, std::min(made.size, rival_->made.size), rival_->made.how, 0, rival_->made.is_an_end});
  const auto tell = [this](unsigned thread, const std::string& text, const call_stack& frames) {
    race_.push_back("thread " + std::to_string(thread) + ' ' + text);
    for (const std::string& call : describe_stack(frames)) race_.push_back("    " + call);
  };
  tell(rival_->made.thread, rivals_text_, rival_->frames);
  tell(made.thread, lines_.back().words.text, threads_.stack_of(made.thread));
}

std::vector<trace_line> trace::all_lines() const {
  std::vector<trace_line> all;
  auto next = accesses_.all().begin();
  for (std::size_t index = 0; index <= lines_.size(); ++index) {
    bool is_the_rival = false;
    bool is_private = false;
    for (; next != accesses_.all().end() && next->line <= index; ++next) {
      const bool is_rival = &*next == rival_;
      is_private |= next->has_a_line && next->is_in_place && !accesses_.is_shared(next->made.address);
      is_the_rival |= is_rival && next->has_a_line;
      if (next->has_a_line || lines_.empty() ||
          (!is_rival && (next->text.empty() || !accesses_.is_shared(next->made.address))))
        continue;
      trace_line& added = all.emplace_back(trace_line{
          next->made.thread, {is_rival ? rivals_text_ : next->text, is_rival ? weight::climax : weight::change}});
      threads_.place(added, next->frames);
      added.picture = lines_[index > 0 ? index - 1 : 0].picture;
      if (is_rival) added.remark = "THE OTHER ACCESS";
    }
    if (index == lines_.size()) break;
    all.push_back(lines_[index]);
    if (is_private && all.back().words.weight < weight::event) all.back().words.weight = weight::none;
    if (!is_the_rival) continue;
    all.back().remark = "THE OTHER ACCESS";
    all.back().words.weight = weight::climax;
  }
  return all;
}

nlohmann::json trace::picture() {
  nlohmann::json queues = nlohmann::json::array();
  for (const queue_view& queue : view(machine_).queues()) {
    queues.push_back({{"name", names_.of_cell(queue.address)},
                      {"state", queue.state},
                      {"flag", queue.flag},
                      {"pins", queue.pins},
                      {"head", names_.of_pointee(queue.head)},
                      {"tail", names_.of_pointee(queue.tail)}});
  }
  nlohmann::json nodes = nlohmann::json::array();
  for (const node_view& node : view(machine_).nodes()) {
    nodes.push_back({{"name", names_.of_pointee(node.address)},
                     {"thread", node.thread},
                     {"status", status_name(node.status)},
                     {"prev", names_.of_pointee(node.prev)},
                     {"next", names_.of_pointee(node.next)}});
  }
  nlohmann::json asleep = nlohmann::json::array();
  for (unsigned thread = 0; thread < machine_.threads().size(); ++thread)
    asleep.push_back(machine_.threads().is_asleep(thread));
  return {{"queues", queues}, {"nodes", nodes}, {"asleep", asleep}};
}

std::vector<std::string> trace::summary() const {
  if (machine_.judged_by() == nullptr) return {};
  std::vector<std::string> lines = machine_.judged_by()->summary();
  lines.emplace_back();
  return lines;
}

std::string trace::text() const {
  std::string text;
  const auto add_part = [&text](const char* heading, const char* indent, const std::vector<std::string>& lines) {
    if (!lines.empty()) text += heading;
    for (const std::string& line : lines) text += indent + line + '\n';
  };
  add_part("", "", summary());
  text += as_text(machine_.now().how.unfold ? all_lines() : fold(all_lines()));
  add_part("the two accesses:\n", "  ", race_);
  add_part("at the end:\n", "  ", last_words_);
  return text;
}

std::string trace::timeline() const {
  std::vector<std::string> ending = summary();
  ending.insert(ending.end(), race_.begin(), race_.end());
  ending.insert(ending.end(), last_words_.begin(), last_words_.end());
  const std::vector<trace_line> unfolded = all_lines();
  return as_timeline(fold(unfolded), unfolded, machine_.now().subject.threads, ending);
}

}  // namespace aqs::check::detail
