// Ownership of HDF5's identifiers, and of the library itself.
#pragma once

#include <hdf5.h>

#include <string>
#include <utility>

namespace sesqm::hdf5 {

/// While one lives, this thread has HDF5 to itself and HDF5 prints nothing. The host program's own
/// error handler is put back afterwards, unless a file turned out to be damaged.
class Access {
 public:
  Access();
  Access(const Access& /*other*/) : Access() {}
  Access& operator=(const Access& /*other*/) = default;
  ~Access();
};

/// Owns an identifier of any kind; a negative one is a failed call.
class Handle {
 public:
  explicit Handle(hid_t id = H5I_INVALID_HID) : id_(id) {}
  Handle(Handle&& other) noexcept : id_(std::exchange(other.id_, H5I_INVALID_HID)) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(id_, other.id_);
    return *this;
  }
  ~Handle();

  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

/// The root cause of the HDF5 call that has just failed.
std::string last_error();

}  // namespace sesqm::hdf5
