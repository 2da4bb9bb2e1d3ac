#include "trace.hpp"

#include <algorithm>
#include <bit>
#include <iomanip>
#include <sstream>

#include "view.hpp"

namespace aqs::check::detail {
namespace {

std::string order_suffix(std::uint8_t order) {
  const auto value = static_cast<std::memory_order>(order);
  return value == std::memory_order_seq_cst ? "" : " (" + std::string(to_string(value)) + ')';
}

std::string place_of(const step& done) { return short_place(done.where.file, done.where.line); }

std::string verb(operation what) {
  switch (what) {
    case operation::load:
    case operation::read: return "reads";
    case operation::store:
    case operation::write: return "writes";
    case operation::wait:
    case operation::futex_wait: return "waits on";
    case operation::notify: return "notifies";
    case operation::create_atomic:
    case operation::create_var: return "builds an object in the place of";
    case operation::destroy: return "destroys";
    default: return "updates";
  }
}

std::string describe_woken(std::uint64_t threads) {
  std::string text;
  for (; threads != 0; threads &= threads - 1)
    text += (text.empty() ? ", and wakes thread " : " and thread ") + std::to_string(std::countr_zero(threads));
  return text.empty() ? ", and wakes nobody" : text;
}

}  // namespace

trace::trace(machine& subject) : machine_(subject), names_(subject) { machine_.watchers().set_listener(this); }

trace::~trace() { machine_.watchers().set_listener(nullptr); }

void trace::on_operation(const request& asked, const step& done) {
  constexpr std::size_t most_plain_lines = 200;
  names_.learn(asked, done);
  const bool is_plain = done.what == operation::read || done.what == operation::write;
  plain_run_ = is_plain ? plain_run_ + 1 : 0;
  if (plain_run_ > most_plain_lines) {
    if (plain_run_ == most_plain_lines + 1) add(done, "");
    lines_.back()["text"] = "makes " + std::to_string(plain_run_ - most_plain_lines) + " more plain accesses";
    return;
  }
  if (done.what == operation::create_atomic && done.on == field::prev && !lines_.empty() &&
      lines_.back()["text"].get<std::string>().starts_with("allocates")) {
    lines_.erase(lines_.size() - 1);
  }
  if (const std::string text = describe(asked, done); !text.empty()) add(done, text);
}

std::string trace::describe(const request& asked, const step& done) const {
  const bool running = machine_.current_phase() == phase::running;
  const std::string cell = names_.of_cell(done.address);
  // Which process a queue belongs to is news only when it changes.
  if (done.is(operation::load, field::home)) return "";
  switch (done.what) {
    case operation::start:
      return machine_.current_phase() == phase::finishing ? "runs finally() and the destructor" : "";
    case operation::finish: return running ? "finishes" : "";
    case operation::fence:
      return "fence (" + std::string(to_string(static_cast<std::memory_order>(asked.code.order))) + ')';
    case operation::futex_wait:
      if (!done.succeeded) return "returns from the futex on " + cell + (done.spurious ? " for no reason" : " at once");
      return machine_.threads().is_asleep(done.thread) ? "sleeps on " + cell : "sleeps on " + cell + ", and times out";
    case operation::futex_wake:
      return done.succeeded ? "wakes thread " + std::to_string(done.read) : "wakes " + cell + ", where nobody sleeps";
    case operation::wait:
      return done.succeeded ? "sleeps until " + cell + " is notified" : "finds that it need not sleep on " + cell;
    case operation::notify: return "notifies " + cell + describe_woken(done.read);
    case operation::note: return machine_.judged_by()->narrate(asked.first, asked.second);
    case operation::yield: return "yields";
    case operation::fork: return "forks, and goes on as the child";
    case operation::deadline:
      if (!done.succeeded) return "";
      return machine_.is_expiring() ? "times out, as no thread can move on" : "finds that its deadline has passed";
    case operation::choose: return done.on == stop_extras ? "" : "chooses " + std::to_string(done.read);
    case operation::allocate: return running ? "allocates " + names_.of_pointee(pointer_to(done.read)) : "";
    case operation::create_atomic: return done.on == field::status ? "makes " + cell.substr(0, cell.find('.')) : "";
    case operation::deallocate: return "frees " + names_.of_pointee(done.address);
    case operation::read:
      return names_.is_bookkeeping(done.address) ? ""
                                                 : "reads " + cell + ": " + names_.of_value(done.address, done.read);
    case operation::write:
      return names_.is_bookkeeping(done.address)
                 ? ""
                 : "writes " + cell + " = " + names_.of_value(done.address, done.written);
    default: return done.what <= operation::compare_exchange_weak ? describe_atomic(asked, done) : "";
  }
}

std::string trace::describe_atomic(const request& asked, const step& done) const {
  const auto value = [&](std::uint64_t bits) { return names_.of_value(done.address, bits); };
  const std::string cell = names_.of_cell(done.address);
  const std::string order = order_suffix(asked.code.order);
  const std::string stale = done.stale ? describe_reordering(asked, done) : "";
  if (done.what == operation::load) return "loads " + cell + ": " + value(done.read) + order + stale;
  if (done.what == operation::store) return "stores " + cell + " = " + value(done.written) + order + stale;
  if (done.what == operation::update && !done.succeeded)
    return "leaves " + cell + " at " + value(done.read) + order + stale;
  if (done.what < operation::compare_exchange)
    return "updates " + cell + ": " + value(done.read) + " -> " + value(done.written) + order + stale;
  if (done.succeeded) return "CAS " + cell + ": " + value(done.read) + " -> " + value(done.written) + order + stale;
  return "CAS " + cell + (done.spurious ? " fails for no reason: finds " : " fails: finds ") + value(done.read) +
         order_suffix(asked.code.failure_order) + stale;
}

std::string trace::describe_reordering(const request& asked, const step& done) const {
  const location& target = *machine_.model().find(address_of(done.address));
  const bool writes = done.succeeded || (done.what >= operation::store && done.what < operation::update);
  const std::size_t next = target.index_of(machine_.now().last_age - 1);
  const store_record& overtaken = target.stores[next];
  std::string text = writes ? "  this store is ordered before thread " + std::to_string(overtaken.writer) +
                                  "'s earlier one, of " + names_.of_value(done.address, overtaken.value)
                            : "  STALE, newest is " + names_.of_value(done.address, target.at_age(0).value);
  const auto order = static_cast<std::memory_order>(writes ? asked.code.order : asked.code.failure_order);
  if (order != std::memory_order_seq_cst || target.ranks.empty()) return text;
  const vector_clock& ordered = target.ranks[next].from_here;
  const auto* const other = std::ranges::find_if(ordered, [](stamp number) { return number != 0; });
  if (other == ordered.end()) return text;
  return text + "; the seq_cst order has this step before thread " + std::to_string(other - ordered.begin()) +
         "'s, as nothing synchronizes them";
}

void trace::add(const step& done, const std::string& text) {
  // Making a node is placed in the node's own header, which tells the reader nothing.
  const std::string place = done.what == operation::create_atomic ? "" : place_of(done);
  lines_.push_back({{"thread", done.thread},
                    {"text", text},
                    {"place", place},
                    {"function", place.empty() ? "" : done.where.function},
                    {"stale", done.stale},
                    {"remark", ""},
                    {"picture", picture()}});
}

void trace::remark(const std::string& text) {
  if (!lines_.empty()) lines_.back()["remark"] = text;
}

void trace::close(const failure& problem) {
  if (problem.at) {
    const step& at = *problem.at;
    std::string text = verb(at.what) + ' ' + names_.of_cell(at.address);
    if (at.what == operation::deallocate) text = "frees " + names_.of_pointee(at.address);
    if (at.what == operation::fail || at.address == nullptr) text = problem.message;
    add(at, text);
    remark("FAILS HERE");
  }
  if (problem.kind == verdict::leak) {
    for (const heap::block block : machine_.now().blocks.blocks())
      ending_.push_back(names_.of_pointee(pointer_to(heap::start_of(block))) + " was never freed");
    return;
  }
  for (unsigned thread = 0; thread < machine_.threads().size(); ++thread)
    ending_.push_back("thread " + std::to_string(thread) + ' ' + describe_waiting(thread));
  for (const queue_view& queue : view(machine_).queues()) {
    std::string text = names_.of_cell(queue.address) + ": state " + std::to_string(queue.state) +
                       (queue.flag ? ", flag set" : ", flag clear");
    for (const node_view& node : queue.chain) {
      text += (&node == queue.chain.data() ? "; queue: " : " <- ") + names_.of_pointee(node.address) + " (";
      text += (node.address == queue.head ? "head" : "thread " + std::to_string(node.thread)) + ", " +
              status_name(node.status) + ')';
    }
    ending_.push_back(text);
  }
}

std::string trace::describe_waiting(unsigned thread) const {
  const step next = machine_.threads().next(thread);
  if (next.what == operation::finish) return "has finished";
  if (next.what == operation::start) return "has not started";
  if (machine_.threads().is_asleep(thread) && next.what == operation::wait)
    return "sleeps on " + names_.of_cell(next.address) + ", and waits to be notified";
  if (machine_.threads().is_asleep(thread))
    return "sleeps on " + names_.of_cell(next.address) + ", and waits to be unparked";
  if (machine_.threads().is_blocked(thread)) return "waits for thread " + std::to_string(next.written) + " to park";
  return place_of(next).empty() ? "is running" : "is running, at " + place_of(next);
}

nlohmann::json trace::picture() const {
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
  std::size_t width = 0;
  for (const nlohmann::json& line : lines_) width = std::max(width, line["text"].get<std::string>().size());
  std::ostringstream out;
  for (const std::string& line : summary()) out << line << '\n';
  std::size_t number = 0;
  for (const nlohmann::json& line : lines_) {
    std::ostringstream row;
    row << std::setw(4) << ++number << "  thread " << line["thread"] << "  " << std::left
        << std::setw(static_cast<int>(width)) << line["text"].get<std::string>() << "  "
        << line["place"].get<std::string>();
    std::string text = row.str();
    text.erase(text.find_last_not_of(' ') + 1);
    const auto remark = line["remark"].get<std::string>();
    out << text << (remark.empty() ? "" : "  <== " + remark) << '\n';
  }
  if (!ending_.empty()) out << "at the end:\n";
  for (const std::string& line : ending_) out << "  " << line << '\n';
  return out.str();
}

std::string trace::timeline() const {
  std::vector<std::string> ending = summary();
  ending.insert(ending.end(), ending_.begin(), ending_.end());
  const nlohmann::json all{{"threads", machine_.threads().size()}, {"steps", lines_}, {"ending", ending}};
  return all.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

}  // namespace aqs::check::detail
