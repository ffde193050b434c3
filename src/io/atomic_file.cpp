#include "io/atomic_file.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cerrno>
#include <ctime>
#include <filesystem>
#include <random>

#include "sesqm/error.h"

namespace sesqm {
namespace {

using FilePath = std::filesystem::path;

/// A writer locks this byte, far beyond any data, for as long as it lives.
constexpr Index kOwnerByte = Index{1} << 62;
constexpr size_t kSuffixDigits = 8;

[[noreturn]] void refuse_output(const std::string& path, std::string_view cause) {
  throw InputError(fmt::format("{}: cannot write: {}", path, cause));
}

/// Where `path` leads, even if the last link points to a file that does not exist yet.
FilePath link_target(const std::string& path) {
  constexpr int kMostLinks = 40;
  std::error_code error;
  FilePath target = std::filesystem::absolute(path, error);
  if (error) refuse_output(path, error.message());
  for (int links = 0; std::filesystem::is_symlink(target, error); ++links) {
    if (links == kMostLinks) refuse_output(path, describe_errno(ELOOP));
    target = target.parent_path() / std::filesystem::read_symlink(target, error);
  }
  return target;
}

void require_replaceable(const std::string& path) {
  struct stat status {};
  if (::stat(path.c_str(), &status) != 0) {
    if (errno != ENOENT) refuse_output(path, describe_errno(errno));
    return;
  }
  if (S_ISDIR(status.st_mode)) refuse_output(path, "it is a folder");
  if (!S_ISREG(status.st_mode)) refuse_output(path, "it is not a regular file");
  if (::access(path.c_str(), W_OK) != 0) refuse_output(path, describe_errno(errno));
}

enum class Writer { alive, gone, unknown };

Writer writer_of(const FilePath& temporary) {
  const Descriptor file(temporary, O_WRONLY | O_NOFOLLOW);
  if (file.open_error() != 0) return Writer::unknown;
  const int error = file.lock(F_WRLCK, kOwnerByte, 1);
  if (error == EAGAIN || error == EACCES) return Writer::alive;
  // Without locks, only its age tells.
  constexpr std::time_t kIdleSeconds = 600;
  const bool is_gone = error == 0 || std::time(nullptr) - file.status().st_mtime > kIdleSeconds;
  return is_gone ? Writer::gone : Writer::unknown;
}

/// The files whose names are `prefix` and a suffix.
std::vector<FilePath> temporaries_in(const FilePath& folder, const std::string& prefix) {
  std::vector<FilePath> found;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    const std::string name = entry->path().filename();
    if (name.size() == prefix.size() + kSuffixDigits && name.starts_with(prefix)) {
      found.push_back(entry->path());
    }
  }
  return found;
}

std::string temporary_prefix(const FilePath& target) {
  constexpr size_t kLongestStem = 200;
  return fmt::format(".{}.partial-", target.filename().string().substr(0, kLongestStem));
}

/// False if another writer took the new file for abandoned in the moment before it was locked.
bool claim(const Descriptor& file, const std::string& name) {
  const int error = file.lock(F_WRLCK, kOwnerByte, 1);
  return error != EAGAIN && ::access(name.c_str(), F_OK) == 0;
}

}  // namespace

bool is_null_device(const std::string& path) {
  struct stat given {};
  struct stat null {};
  return ::stat(path.c_str(), &given) == 0 && S_ISCHR(given.st_mode) &&
         ::stat("/dev/null", &null) == 0 && given.st_rdev == null.st_rdev;
}

void check_write(const std::string& path, int error) {
  if (error != 0) throw Error(fmt::format("{}: cannot write: {}", path, describe_errno(error)));
}

AtomicFile::AtomicFile(std::string path) : path_(std::move(path)) {
  if (path_.empty()) throw InputError("the name of the output file is empty");
  require_replaceable(path_);
  const FilePath target = link_target(path_);
  const FilePath folder = target.parent_path();
  target_ = target;
  const std::string prefix = temporary_prefix(target);
  for (const FilePath& other : temporaries_in(folder, prefix)) {
    if (writer_of(other) == Writer::gone) ::unlink(other.c_str());
  }
  std::random_device random;
  do {
    temporary_ = folder / fmt::format("{}{:0{}x}", prefix, random(), kSuffixDigits);
    const int error = file_.emplace(temporary_, O_WRONLY | O_CREAT | O_EXCL).open_error();
    if (error == ENOENT) refuse_output(path_, "its folder does not exist");
    if (error != 0 && error != EEXIST) refuse_output(path_, describe_errno(error));
  } while (file_->open_error() != 0 || !claim(*file_, temporary_));
}

AtomicFile::~AtomicFile() {
  if (!temporary_.empty()) ::unlink(temporary_.c_str());
}

void AtomicFile::reserve(Index bytes) const {
  // Passing this limit would kill the process with SIGXFSZ.
  rlimit limit{};
  if (::getrlimit(RLIMIT_FSIZE, &limit) == 0 && static_cast<rlim_t>(bytes) > limit.rlim_cur) {
    check_write(path_, EFBIG);
  }
  // Not every file system can reserve space; there, a full disk shows when it is written to.
  if (::fallocate(file_->number(), 0, 0, bytes) == 0) return;
  if (errno == ENOSPC || errno == EDQUOT || ::ftruncate(file_->number(), bytes) != 0) {
    check_write(path_, errno);
  }
}

void AtomicFile::commit() {
  struct stat old {};
  if (::stat(target_.c_str(), &old) == 0) ::fchmod(file_->number(), old.st_mode & 0777);
  if (::fsync(file_->number()) != 0 || ::rename(temporary_.c_str(), target_.c_str()) != 0) {
    check_write(path_, errno);
  }
  temporary_.clear();
  const Descriptor folder(FilePath(target_).parent_path(), O_RDONLY | O_DIRECTORY);
  if (folder.open_error() == 0) ::fsync(folder.number());
}

OutputClaim::OutputClaim(const std::string& path, const Team& team) {
  team.together([&] {
    if (!team.leads() || path.empty() || is_null_device(path)) return;
    // Each marks the name before it looks, so of two at least one sees the other.
    const FilePath own = marker_.emplace(path).temporary();
    for (const FilePath& other :
         temporaries_in(own.parent_path(), temporary_prefix(link_target(path)))) {
      if (other.filename() == own.filename() || writer_of(other) != Writer::alive) continue;
      refuse_output(path,
                    "another running solve will write it too; give each its own file, or, if they "
                    "were meant as the ranks of one job, set SESQM_MPI=1");
    }
  });
}

void require_writable(const std::string& path, const std::vector<std::string>& inputs,
                      const Team& team) {
  team.together([&] {
    if (!team.leads() || is_null_device(path)) return;
    const AtomicFile trial(path);
    // An input may not exist yet, as a checkpoint before the first run.
    const auto resolved = [](const std::string& name) {
      std::error_code ignored;
      return std::filesystem::weakly_canonical(link_target(name), ignored);
    };
    for (const std::string& input : inputs) {
      std::error_code ignored;
      if (input.empty()) continue;
      if (std::filesystem::equivalent(path, input, ignored) || resolved(path) == resolved(input)) {
        refuse_output(path, fmt::format("that would overwrite {}; choose another name", input));
      }
    }
  });
}

}  // namespace sesqm
