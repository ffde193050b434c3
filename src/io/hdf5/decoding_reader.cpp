#include "io/hdf5/decoding_reader.h"

#include <algorithm>

#include "io/hdf5/hyperslab.h"
#include "sesqm/result.h"

namespace sesqm::hdf5 {
namespace {

class DecodingReader {
 public:
  DecodingReader(std::shared_ptr<Source> source, std::shared_ptr<const Descriptor> disk,
                 std::string place, Array::Shape shape, const Array::Shape& chunk)
      : source_(std::move(source)),
        disk_(std::move(disk)),
        place_(std::move(place)),
        shape_(std::move(shape)) {
    for (size_t axis = shape_.size(); axis-- > 0;) {
      const Index extent = std::min(chunk[axis], shape_[axis]);
      if (extent > 1) {
        layer_ = size_;
        band_ = size_ * extent;
        period_ = size_ * shape_[axis];
      }
      size_ *= shape_[axis];
      chunk_entries_ *= chunk[axis];
    }
  }

  void operator()(Index first, std::span<double> out) const {
    const Access access;
    if (disk_ && disk_->was_modified()) source_->fail(place_, kModified);
    release_idle_windows(std::ssize(out));
    if (band_ == 1) return decode(first, out);
    while (!out.empty()) {
      const Window& window = window_at(first, std::ssize(out));
      const auto ready = std::span(window.entries).subspan(first - window.first);
      const size_t count = std::min(out.size(), ready.size());
      std::copy_n(ready.begin(), count, out.begin());
      first += count;
      out = out.subspan(count);
    }
    if (first == size_) source_->windows.pop_front();
  }

 private:
  static constexpr Index kUsualEntries = Index{1} << 16;
  static constexpr Index kLeastLimit = Index{1} << 22;  // 32 MiB

  /// The bands that cover the start of a read. One too large for a quarter of a reader's share of
  /// the dataset is taken in parts, which costs a few passes over its chunks but bounds memory.
  RowRange window_range(Index first, Index count) const {
    const auto band_start = [&](Index at) { return at - at % period_ % band_; };
    const Index last = first + std::min(count, kUsualEntries) - 1;
    const Index begin = band_start(first);
    const Index end = std::min(band_start(last) + band_, last - last % period_ + period_);
    const Index limit = std::max({kLeastLimit, chunk_entries_, size_ / source_->readers / 4});
    if (end - begin <= limit) return {begin, end};
    if (layer_ > limit)
      return {first, std::min(end, first + std::max(kLeastLimit, chunk_entries_))};
    const Index start = first - first % layer_;
    return {start, std::min(end, start + limit - limit % layer_)};
  }

  /// Loading has moved on from a window once it has read more than that elsewhere. Should it come
  /// back, decoding the window again costs no more than was read in between.
  void release_idle_windows(Index count) const {
    for (Window& window : source_->windows) {
      window.idle = window.place == place_ ? 0 : window.idle + count;
    }
    source_->windows.remove_if([](const Window& window) {
      return window.idle > std::max(kLeastLimit, std::ssize(window.entries));
    });
  }

  const Window& window_at(Index first, Index count) const {
    std::list<Window>& windows = source_->windows;
    const auto own = std::ranges::find(windows, place_, &Window::place);
    std::vector<double> entries;
    if (own != windows.end()) {
      if (first >= own->first && first < own->first + std::ssize(own->entries)) {
        windows.splice(windows.begin(), windows, own);
        return windows.front();
      }
      // Its pages are cheaper to use again than fresh ones are to fault in.
      entries = std::move(own->entries);
      windows.erase(own);
    }
    // Enough for the arrays of a block, which may be read side by side.
    constexpr size_t kMostWindows = 8;
    if (windows.size() >= kMostWindows) windows.pop_back();
    const RowRange range = window_range(first, count);
    if (entries.capacity() < static_cast<size_t>(range.size())) entries = std::vector<double>();
    entries.resize(range.size());
    Window window{place_, range.begin, std::move(entries)};
    decode(range.begin, window.entries);
    return windows.emplace_front(std::move(window));
  }

  void decode(Index first, std::span<double> out) const {
    // Room for one chunk, so that each is fetched in one piece.
    const Handle properties(H5Pcreate(H5P_DATASET_ACCESS));
    H5Pset_chunk_cache(properties, 1, chunk_entries_ * sizeof(long double), 1);
    const Handle dataset(H5Dopen2(source_->file, place_.c_str(), properties));
    if (dataset < 0) source_->fail(place_, "cannot read: " + last_error());
    if (!source_->column_major && source_->gzip_chunks.read(dataset, shape_, first, out)) return;
    const std::string fault = read_range(dataset, shape_, source_->column_major, first, out);
    if (!fault.empty()) source_->fail(place_, "cannot read: " + fault);
  }

  std::shared_ptr<Source> source_;
  std::shared_ptr<const Descriptor> disk_;
  std::string place_;
  Array::Shape shape_;
  Index size_ = 1;
  Index chunk_entries_ = 1;
  // In entries, along the first axis that chunks extend on: one step, one chunk, and all of it.
  Index layer_ = 1;
  Index band_ = 1;
  Index period_ = 1;
};

}  // namespace

Array::Reader decoding_reader(std::shared_ptr<Source> source,
                              std::shared_ptr<const Descriptor> disk, std::string place,
                              Array::Shape shape, const Array::Shape& chunk) {
  return DecodingReader(std::move(source), std::move(disk), std::move(place), std::move(shape),
                        chunk);
}

}  // namespace sesqm::hdf5
