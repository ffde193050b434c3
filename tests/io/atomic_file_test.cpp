#include "io/atomic_file.h"

#include "io/scratch.h"

namespace sesqm::file_tests {

void replace_with(const std::string& path, const std::string& text) {
  AtomicFile output(path);
  ASSERT_EQ(output.file().write(0, std::as_bytes(std::span(text))), 0);
  output.commit();
}

TEST(AtomicFile, ChangesNothingUntilItIsCommitted) {
  const Scratch folder;
  write_bytes(folder / "a", "old");
  AtomicFile(folder / "a").reserve(100);
  EXPECT_EQ(bytes_of(folder / "a"), "old");
  EXPECT_THAT(folder.listing(), testing::ElementsAre("a"));
}

TEST(AtomicFile, WritesThroughLinksAndKeepsPermissions) {
  const Scratch folder;
  std::filesystem::create_symlink("target", folder / "link");
  replace_with(folder / "link", "first");
  const auto owner_only = std::filesystem::perms::owner_read | std::filesystem::perms::owner_write;
  std::filesystem::permissions(folder / "target", owner_only);
  replace_with(folder / "link", "second");
  EXPECT_TRUE(std::filesystem::is_symlink(folder / "link"));
  EXPECT_EQ(bytes_of(folder / "target"), "second");
  EXPECT_EQ(std::filesystem::status(folder / "target").permissions(), owner_only);
}

TEST(AtomicFile, RemovesAbandonedTemporariesButNotLiveOnes) {
  const Scratch folder;
  write_bytes(folder / ".a.partial-0123abcd", "of a killed writer");
  write_bytes(folder / ".a.partial-notes", "the user's");
  AtomicFile live(folder / "a");
  replace_with(folder / "a", "another writer");
  live.commit();
  EXPECT_THAT(folder.listing(), testing::UnorderedElementsAre("a", ".a.partial-notes"));
}

TEST(AtomicFile, TakesTheLongestName) {
  const Scratch folder;
  replace_with(folder / std::string(255, 'n'), "text");
  EXPECT_EQ(bytes_of(folder / std::string(255, 'n')), "text");
}

TEST(RequireWritable, RefusesWhatItMustNotReplace) {
  const Scratch folder;
  write_bytes(folder / "input", "data");
  std::filesystem::create_hard_link(folder / "input", folder / "hard");
  std::filesystem::create_symlink("later", folder / "soft");
  std::filesystem::create_symlink("loop", folder / "loop");
  ASSERT_EQ(mkfifo((folder / "pipe").c_str(), 0600), 0);
  const auto writing = [&](const std::string& name) {
    return [=, &folder] {
      require_writable(folder / name, {folder / "input", folder / "later"}, Team());
    };
  };
  EXPECT_THAT(writing("hard"), fails_with("would overwrite"));
  EXPECT_THAT(writing("soft"), fails_with("would overwrite"));
  EXPECT_THAT(writing("loop"), fails_with("symbolic links"));
  EXPECT_THAT(writing("pipe"), fails_with("not a regular file"));
  EXPECT_THAT(writing("."), fails_with("it is a folder"));
  EXPECT_THAT(writing("none/a"), fails_with("its folder does not exist"));
  EXPECT_NO_THROW(writing("new")());
  EXPECT_NO_THROW(require_writable("/dev/null", {}, Team()));
  EXPECT_THAT(folder.listing(), testing::SizeIs(5));
}

}  // namespace sesqm::file_tests
