// What the tests of files share.
#pragma once

#include <gmock/gmock.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <sstream>
#include <string>
#include <vector>

#include "parallel/team.h"
#include "sesqm/error.h"

namespace sesqm::file_tests {

/// A folder that all ranks share, removed afterwards.
class Scratch {
 public:
  explicit Scratch(const Team& team = Team()) : team_(team) {
    if (team.leads()) {
      folder_ = testing::TempDir() + "sesqm-XXXXXX";
      EXPECT_NE(mkdtemp(folder_.data()), nullptr);
    }
    team.broadcast(folder_);
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    wait_for_all();
    std::error_code ignored;
    if (team_.leads()) std::filesystem::remove_all(folder_, ignored);
  }

  std::string operator/(const std::string& name) const { return folder_ + "/" + name; }
  void wait_for_all() const { team_.sum(0); }

  std::vector<std::string> listing() const {
    wait_for_all();
    std::vector<std::string> names;
    for (const auto& entry : std::filesystem::directory_iterator(folder_)) {
      names.push_back(entry.path().filename());
    }
    wait_for_all();
    return names;
  }

 private:
  Team team_;
  std::string folder_;
};

inline std::string bytes_of(const std::string& path) {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

inline void write_bytes(const std::string& path, const std::string& bytes) {
  std::filesystem::remove(path);
  std::ofstream(path, std::ios::binary) << bytes;
}

inline std::vector<double> entries_of(const Array& array) {
  std::vector<double> entries(array.size());
  array.read(0, entries);
  return entries;
}

/// Matches a callable that throws `Failure` with `text` in its message.
template <class Failure = InputError>
auto fails_with(const std::string& text) {
  return testing::ThrowsMessage<Failure>(testing::HasSubstr(text));
}

}  // namespace sesqm::file_tests
