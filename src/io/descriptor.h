#pragma once

#include <sys/stat.h>

#include <cstddef>
#include <span>
#include <string>

#include "sesqm/array.h"

namespace sesqm {

/// An open POSIX file. Calls return 0 or an errno, so that the caller words the message.
class Descriptor {
 public:
  /// Takes `flags` as open(2) does; see open_error().
  Descriptor(const std::string& path, int flags);
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor();

  int open_error() const { return open_error_; }
  int number() const { return number_; }
  /// As it was on opening.
  const struct stat& status() const { return status_; }
  bool was_modified() const;

  /// ENODATA if the file ends first.
  int read(Index offset, std::span<std::byte> out) const;
  int write(Index offset, std::span<const std::byte> bytes) const;
  /// Takes (F_WRLCK) or drops (F_UNLCK) a lock on a range, without waiting.
  int lock(short type, Index offset, Index length) const;

 private:
  int number_;
  int open_error_ = 0;
  struct stat status_ {};
};

/// strerror, safe in threads.
std::string describe_errno(int error);

}  // namespace sesqm
