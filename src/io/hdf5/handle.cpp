#include "io/hdf5/handle.h"

#include <mutex>

namespace sesqm::hdf5 {
namespace {

struct LibraryState {
  std::recursive_mutex mutex;
  int depth = 0;
  H5E_auto2_t host_handler = nullptr;
  void* host_data = nullptr;
};

LibraryState& library_state() {
  static LibraryState state;
  return state;
}

}  // namespace

Access::Access() {
  LibraryState& state = library_state();
  state.mutex.lock();
  if (state.depth++ > 0) return;
  H5Eget_auto2(H5E_DEFAULT, &state.host_handler, &state.host_data);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

Access::~Access() {
  LibraryState& state = library_state();
  if (--state.depth == 0) H5Eset_auto2(H5E_DEFAULT, state.host_handler, state.host_data);
  state.mutex.unlock();
}

Handle::~Handle() {
  if (id_ < 0) return;
  const Access access;
  H5Idec_ref(id_);
}

std::string last_error() {
  std::string cause;
  const auto keep = [](unsigned /*depth*/, const H5E_error2_t* error, void* data) -> herr_t {
    auto& text = *static_cast<std::string*>(data);
    // HDF5 1.10 leaks when metadata fails to load, and complains at exit if any handler is set.
    if (error->maj_num == H5E_CACHE) library_state().host_handler = nullptr;
    // A failed search for a plugin hides the line that names the missing filter.
    if (text.empty() && error->maj_num != H5E_PLUGIN && error->desc != nullptr) text = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep, &cause);
  return cause.empty() ? "HDF5 gives no reason" : cause.substr(0, cause.find('\n'));
}

}  // namespace sesqm::hdf5
