#pragma once

#include <optional>
#include <string>

#include "io/descriptor.h"
#include "parallel/team.h"

namespace sesqm {

/// Collective. All ranks throw InputError unless a file can be created at `path`, or if `path` is,
/// through any link, one of `inputs`. Leaves nothing behind.
void require_writable(const std::string& path, const std::vector<std::string>& inputs,
                      const Team& team);

/// Whether `path` is /dev/null under any name. Nothing is written there, and that is no error.
bool is_null_device(const std::string& path);

/// A temporary file that takes the place of `path` on commit(), and is otherwise removed. Local.
class AtomicFile {
 public:
  /// Follows symbolic links, and removes the temporaries of writers that were killed. Throws
  /// InputError if `path` cannot be written, or is anything but a regular file.
  explicit AtomicFile(std::string path);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  /// Absolute, for other processes to open.
  const std::string& temporary() const { return temporary_; }
  const Descriptor& file() const { return *file_; }
  /// Sets the size, so that a full disk shows before any long work.
  void reserve(Index bytes) const;
  void commit();

 private:
  std::string path_;
  std::string target_;
  std::string temporary_;
  std::optional<Descriptor> file_;
};

/// Keeps other solves from choosing a file that this one will write later, however they were
/// started. It rests on file locks, and does nothing where there are none.
class OutputClaim {
 public:
  /// Collective. All ranks throw InputError if a live process has claimed `path`, which may be
  /// empty.
  OutputClaim(const std::string& path, const Team& team);

 private:
  std::optional<AtomicFile> marker_;
};

/// Throws Error, naming the file, unless the errno `error` is 0.
void check_write(const std::string& path, int error);

}  // namespace sesqm
