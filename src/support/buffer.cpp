#include "support/buffer.h"

#include <sys/mman.h>

#include <new>

namespace sesqm {
namespace {

constexpr size_t kHugePage = size_t{2} << 20;

}  // namespace

void prefer_huge_pages(void* memory, size_t bytes) {
  if (std::align(kHugePage, kHugePage, memory, bytes) == nullptr) return;
  madvise(memory, bytes - bytes % kHugePage, MADV_HUGEPAGE);
}

void* allocate_for_streaming(size_t bytes) {
  constexpr size_t kCacheLine = 64;
  const size_t alignment = bytes >= kHugePage ? kHugePage : kCacheLine;
  const size_t rounded = (bytes / alignment + 1) * alignment;
  void* memory = std::aligned_alloc(alignment, rounded);
  if (memory == nullptr) throw std::bad_alloc();
  prefer_huge_pages(memory, rounded);
  return memory;
}

}  // namespace sesqm
