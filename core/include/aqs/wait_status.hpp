#pragma once

namespace aqs {

/// How a wait ended.
enum class wait_status {
  ready,    ///< What the thread waited for happened.
  timeout,  ///< The deadline passed first.
  stopped,  ///< Stop was requested on the thread's token first.
  broken,   ///< Another party broke the barrier's round.
};

}  // namespace aqs
