#pragma once

namespace sesqm::cli {

/// Libraries such as OpenBLAS start a thread for each core as they load, and under a memory limit
/// those can wait for their work space for ever. So the program shows them one core until this
/// call, which must come first in main().
void reclaim_cores();

}  // namespace sesqm::cli
