#include <numeric>
#include <random>

#include "io/hdf5/gzip_chunks.h"
#include "io/hdf5/node.h"
#include "io/scratch.h"

namespace sesqm::file_tests {

using Extents = std::vector<hsize_t>;

enum class Filters { none, gzip, shuffle_and_gzip, gzip_and_checksum };

/// A dataset "a" whose entries are their own positions in the file.
void write_counting(const std::string& path, const Extents& shape, const Extents& chunk,
                    hid_t type = H5T_NATIVE_DOUBLE, Filters filters = Filters::none) {
  const int rank = static_cast<int>(shape.size());
  const hdf5::Handle file(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT));
  const hdf5::Handle space(H5Screate_simple(rank, shape.data(), nullptr));
  const hdf5::Handle creation(H5Pcreate(H5P_DATASET_CREATE));
  if (!chunk.empty()) H5Pset_chunk(creation, rank, chunk.data());
  if (filters == Filters::shuffle_and_gzip) H5Pset_shuffle(creation);
  if (filters != Filters::none) H5Pset_deflate(creation, 1);
  if (filters == Filters::gzip_and_checksum) H5Pset_fletcher32(creation);
  const hdf5::Handle dataset(
      H5Dcreate2(file, "a", type, space, H5P_DEFAULT, creation, H5P_DEFAULT));
  std::vector<int> entries(H5Sget_simple_extent_npoints(space));
  std::iota(entries.begin(), entries.end(), 0);
  ASSERT_GE(H5Dwrite(dataset, H5T_NATIVE_INT, H5S_ALL, H5S_ALL, H5P_DEFAULT, entries.data()), 0);
}

Index reversed_position(const Array::Shape& shape, Index flat) {
  Index position = 0;
  for (size_t axis = shape.size(); axis-- > 0;) {
    position = position * shape[axis] + flat % shape[axis];
    flat /= shape[axis];
  }
  return position;
}

void expect_random_ranges(const std::string& path, bool reversed, int ranges, Index longest) {
  const hdf5::Node root = hdf5::Node::open(path);
  if (reversed) root.declare_column_major();
  const Array array = root.at("a").array();
  std::mt19937 random(1);
  for (int range = 0; range < ranges; ++range) {
    const Index first = range == 0 ? array.size() - 1 : random() % array.size();
    std::vector<double> out(1 + random() % std::min(longest, array.size() - first));
    array.read(first, out);
    for (Index i = 0; i < std::ssize(out); ++i) {
      ASSERT_EQ(out[i], reversed ? reversed_position(array.shape(), first + i) : first + i);
    }
  }
}

TEST(Dataset, ReadsAnyRangeInAnyStorage) {
  const Scratch folder;
  const std::vector<std::pair<Extents, Extents>> storages = {{{50}, {}},
                                                             {{50}, {7}},
                                                             {{7, 5, 6}, {}},
                                                             {{1, 5, 6}, {}},
                                                             {{7, 1, 6, 1}, {}},
                                                             {{7, 5, 6}, {1, 1, 1}},
                                                             {{7, 5, 6}, {3, 2, 4}},
                                                             {{7, 5, 6}, {1, 2, 6}},
                                                             {{7, 5, 6}, {7, 1, 1}},
                                                             {{5, 3000}, {2, 2}}};
  for (const auto& [shape, chunk] : storages) {
    for (const hid_t type : {H5T_NATIVE_DOUBLE, H5T_NATIVE_INT32, H5T_STD_U16BE}) {
      SCOPED_TRACE(testing::PrintToString(std::pair(shape, chunk)));
      write_counting(folder / "a.h5", shape, chunk, type);
      for (const bool reversed : {false, true}) {
        expect_random_ranges(folder / "a.h5", reversed, shape.back() > 50 ? 4 : 40, 9000);
      }
    }
  }
}

/// Whether the fast reader takes the range; if so, it must be right.
bool inflates(const std::string& path, const Extents& shape, Index first, Index count) {
  const hdf5::Access access;
  const hdf5::Handle file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
  const hdf5::Handle dataset(H5Dopen2(file, "a", H5P_DEFAULT));
  std::vector<double> out(count, -1);
  if (!hdf5::GzipChunks().read(dataset, {shape.begin(), shape.end()}, first, out)) return false;
  std::vector<double> expected(count);
  std::iota(expected.begin(), expected.end(), first);
  EXPECT_EQ(out, expected);
  return true;
}

TEST(GzipChunks, ReadAnyRangeOfAnyGrid) {
  const Scratch folder;
  const Extents shape = {7, 5, 6};
  std::mt19937 random(1);
  for (const hid_t type :
       {H5T_NATIVE_DOUBLE, H5T_NATIVE_FLOAT, H5T_NATIVE_INT64, H5T_NATIVE_INT32}) {
    for (int grid = 0; grid < 12; ++grid) {
      const Extents chunk = {1 + random() % 7, 1 + random() % 5, 1 + random() % 6};
      SCOPED_TRACE(testing::PrintToString(chunk));
      write_counting(folder / "a.h5", shape, chunk, type,
                     grid % 2 == 0 ? Filters::gzip : Filters::shuffle_and_gzip);
      EXPECT_TRUE(inflates(folder / "a.h5", shape, 0, 210));
      for (int range = 0; range < 10; ++range) {
        const Index first = random() % 210;
        EXPECT_TRUE(inflates(folder / "a.h5", shape, first, 1 + random() % (210 - first)));
      }
    }
  }
}

TEST(GzipChunks, LeaveOtherStoragesToHdf5) {
  const Scratch folder;
  for (const auto& [type, filters] : {std::pair{H5T_IEEE_F64BE, Filters::gzip},
                                      {H5T_NATIVE_DOUBLE, Filters::gzip_and_checksum},
                                      {H5T_NATIVE_DOUBLE, Filters::none}}) {
    write_counting(folder / "a.h5", {50}, {7}, type, filters);
    EXPECT_FALSE(inflates(folder / "a.h5", {50}, 0, 50));
    expect_random_ranges(folder / "a.h5", false, 10, 50);
  }
}

TEST(Dataset, ReadsBandsOfChunksThatAreTooLargeToHold) {
  const Scratch folder;
  for (const Extents& shape : {Extents{50, 100'000}, Extents{2, 4'300'000}}) {
    write_counting(folder / "a.h5", shape, {shape[0], 1000}, H5T_NATIVE_INT32);
    const Array array = hdf5::Node::open(folder / "a.h5").at("a").array();
    std::vector<double> slab(99'991);
    for (Index first = 0; first + std::ssize(slab) <= array.size(); first += std::ssize(slab)) {
      array.read(first, slab);
      for (size_t i = 0; i < slab.size(); i += 101) ASSERT_EQ(slab[i], first + i);
    }
  }
}

TEST(Dataset, NeverMixesAFileWithItsRewrittenSelf) {
  const Scratch folder;
  for (const Extents& chunk : {Extents{}, Extents{2}}) {
    write_counting(folder / "a.h5", {4}, chunk);
    const Array old = hdf5::Node::open(folder / "a.h5").at("a").array();
    write_counting(folder / "a.h5", {6}, chunk);
    EXPECT_THAT([&] { old.to_vector(); }, fails_with("a.h5: a: the file has changed"));
    EXPECT_THAT(entries_of(hdf5::Node::open(folder / "a.h5").at("a").array()),
                testing::ElementsAre(0, 1, 2, 3, 4, 5));
  }
}

TEST(Dataset, PrintsNothingAndKeepsTheHostsErrorHandler) {
  const H5E_auto2_t before = [](hid_t stack, void* /*data*/) { return H5Eprint2(stack, stderr); };
  H5E_auto2_t after = nullptr;
  H5Eset_auto2(H5E_DEFAULT, before, nullptr);
  testing::internal::CaptureStderr();
  EXPECT_THAT([] { hdf5::Node::open("no such file"); }, fails_with("no such file: cannot open"));
  EXPECT_EQ(testing::internal::GetCapturedStderr(), "");
  H5Eget_auto2(H5E_DEFAULT, &after, nullptr);

  EXPECT_EQ(after, before);
}

}  // namespace sesqm::file_tests
