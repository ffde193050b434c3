#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "io/hdf5/driver.h"
#include "sesqm/array.h"

namespace sesqm::hdf5 {

enum class Stored : std::uint8_t { float64, int64, int32, float32 };

/// Where a reserved dataset's entries go in the file.
struct Slot {
  Index offset = 0;
  Index size = 0;
  Stored type = Stored::float64;
};

/// Builds a file in memory, all but the entries of its reserved datasets. The same calls give the
/// same bytes. Groups are made as paths need them, and keep their members in order. "" is the root.
class Layout {
 public:
  explicit Layout(Image& image);

  void set_number(const std::string& group, const std::string& name, double value);
  void set_integer(const std::string& group, const std::string& name, Index value);
  void set_integers(const std::string& group, const std::string& name,
                    const std::vector<Index>& values);
  /// Of variable length, which h5py reads as str.
  void set_text(const std::string& group, const std::string& name, const std::string& value);
  /// Of fixed length, and so under the checksum of its group.
  void set_fixed_text(const std::string& group, const std::string& name, const std::string& value);

  void add_group(const std::string& path);
  void add(const std::string& path, std::span<const double> vector, Stored type = Stored::float64);
  void add(const std::string& path, const std::vector<std::string>& strings);
  /// Takes the next slot.
  void reserve(const std::string& path, const Array::Shape& shape, Stored type = Stored::float64);

  /// Completes the image.
  std::vector<Slot> finish();

 private:
  Handle group(const std::string& path);
  Handle dataset(const std::string& path, const Array::Shape& shape, hid_t type);
  void set(const std::string& owner, const std::string& name, hid_t type, const Array::Shape& shape,
           const void* value);

  Access access_;
  Handle file_;
  Handle text_type_;
  Handle link_creation_;
  Handle group_creation_;
  Handle dataset_creation_;
  std::vector<Slot> slots_;
};

}  // namespace sesqm::hdf5
