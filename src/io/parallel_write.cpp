#include "io/parallel_write.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "io/atomic_file.h"
#include "sesqm/error.h"

namespace sesqm {
namespace {

/// Writes all of the file but its slots, and returns those as three numbers each.
std::vector<double> write_frame(const std::string& path, const AtomicFile& output,
                                const std::function<void(hdf5::Layout&)>& lay_out) {
  hdf5::Image image;
  std::vector<double> numbers;
  {
    hdf5::Layout layout(image);
    lay_out(layout);
    for (const hdf5::Slot& slot : layout.finish()) {
      numbers.insert(numbers.end(),
                     {static_cast<double>(slot.offset), static_cast<double>(slot.size),
                      static_cast<double>(slot.type)});
    }
  }
  output.reserve(image.size);
  for (const auto& [offset, page] : image.pages) {
    const Index count = std::clamp<Index>(image.size - offset, 0, std::ssize(page));
    check_write(path, output.file().write(offset, std::span(page).first(count)));
  }
  return numbers;
}

std::vector<hdf5::Slot> slots_from(const std::vector<double>& numbers) {
  std::vector<hdf5::Slot> slots;
  for (size_t i = 0; i < numbers.size(); i += 3) {
    slots.push_back({static_cast<Index>(numbers[i]), static_cast<Index>(numbers[i + 1]),
                     static_cast<hdf5::Stored>(numbers[i + 2])});
  }
  return slots;
}

}  // namespace

SlotWriter::SlotWriter(std::string path, std::string temporary, std::vector<hdf5::Slot> slots)
    : path_(std::move(path)), temporary_(std::move(temporary)), slots_(std::move(slots)) {}

void SlotWriter::write(size_t slot, Index first, std::span<const double> values) {
  if (values.empty()) return;
  if (slot >= slots_.size() || first < 0 || first + std::ssize(values) > slots_[slot].size) {
    throw Error(fmt::format("{}: cannot write: the ranks disagree on what it holds", path_));
  }
  const auto put = [&]<class Entry>(std::span<const Entry> entries) {
    write_bytes(slots_[slot].offset + first * sizeof(Entry), std::as_bytes(entries));
  };
  switch (slots_[slot].type) {
    case hdf5::Stored::float64:
      return put(values);
    case hdf5::Stored::float32:
      return put(std::span<const float>(std::vector<float>(values.begin(), values.end())));
    case hdf5::Stored::int64:
      return put(std::span<const Index>(std::vector<Index>(values.begin(), values.end())));
    case hdf5::Stored::int32:
      return put(std::span<const int>(std::vector<int>(values.begin(), values.end())));
  }
}

void SlotWriter::write_bytes(Index offset, std::span<const std::byte> bytes) {
  if (!file_ && file_.emplace(temporary_, O_WRONLY).open_error() == ENOENT) {
    throw Error(fmt::format("{}: cannot write: its folder must be shared by all ranks", path_));
  }
  check_write(path_, file_->open_error());
  // On NFS, a lock keeps clients that share a page from writing back each other's stale bytes.
  file_->lock(F_WRLCK, offset, std::ssize(bytes));
  const int error = file_->write(offset, bytes);
  file_->lock(F_UNLCK, offset, std::ssize(bytes));
  check_write(path_, error);
}

void SlotWriter::sync() const {
  if (file_ && ::fsync(file_->number()) != 0) check_write(path_, errno);
}

void write_in_parallel(const std::string& path, const Team& team,
                       const std::function<void(hdf5::Layout&)>& lay_out,
                       const std::function<void(SlotWriter&)>& fill) {
  std::optional<AtomicFile> output;
  std::vector<double> slots;
  team.together([&] {
    if (!team.leads() || is_null_device(path)) return;
    slots = write_frame(path, output.emplace(path), lay_out);
    // Other hosts must find the frame on the server before they write into it.
    if (team.size() > 1 && ::fsync(output->file().number()) != 0) check_write(path, errno);
  });
  std::string temporary = output ? output->temporary() : "";
  team.broadcast(temporary);
  if (temporary.empty()) return;
  slots = team.all_gather(slots);
  team.together([&] {
    SlotWriter writer(path, temporary, slots_from(slots));
    fill(writer);
    if (!team.leads()) writer.sync();
  });
  team.together([&] {
    if (output) output->commit();
  });
}

}  // namespace sesqm
