#include "api/checkpoints.h"

#include <fmt/format.h>

#include <algorithm>
#include <filesystem>
#include <numeric>

#include "sesqm/error.h"

namespace sesqm {
namespace {

std::string lane_name(const char* quantity, Index lane) {
  return fmt::format("{}_{}", quantity, lane);
}

/// This rank's rows of a vector over all blocks. It refers to the slices' parts.
SpreadVector spread_over_rows(LocalProblem& local, std::string name,
                              const std::vector<Vector>& parts) {
  SpreadVector spread{std::move(name), local.overview().rows, {}, {}};
  const auto& slices = local.lane(0).slices;
  std::vector<size_t> order(slices.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [&](size_t s) { return local.block_of(s); });
  for (const size_t s : order) {
    if (!slices[s]->owns_rows()) continue;
    const Index first = local.first_row_of_block(local.block_of(s));
    const double* values = parts[s].data();
    for (const RowRange& range : slices[s]->function().held()) {
      spread.held.push_back({first + range.begin, first + range.end});
      spread.values.emplace_back(values, range.size());
      values += range.size();
    }
  }
  return spread;
}

Vector read_slice(LocalProblem& local, size_t slice, const Array& all_rows) {
  const BlockFunction& function = local.lane(0).slices[slice]->function();
  Vector values(function.rows());
  double* next = values.data();
  for (const RowRange& range : function.held()) {
    all_rows.read(local.first_row_of_block(local.block_of(slice)) + range.begin,
                  {next, static_cast<size_t>(range.size())});
    next += range.size();
  }
  return values;
}

void restore_rows(LocalProblem& local, const Checkpoint& checkpoint) {
  local.team().together([&] {
    for (size_t s = 0; s < local.kept().size(); ++s) {
      local.kept()[s].assign(read_slice(local, s, checkpoint.spread.at("kept")));
      for (Index lane = 0; checkpoint.spread.contains(lane_name("centre", lane)); ++lane) {
        BlockSlice& slice = *local.lane(lane).slices[s];
        slice.centre().assign(
            read_slice(local, s, checkpoint.spread.at(lane_name("centre", lane))));
        slice.scales() = read_slice(local, s, checkpoint.spread.at(lane_name("scales", lane)));
      }
    }
  });
  for (Index lane = 0; checkpoint.spread.contains(lane_name("centre", lane)); ++lane) {
    for (const auto& slice : local.lane(lane).slices) slice->state_changed();
  }
}

}  // namespace

void Checkpoints::choose_file(const std::string& path, const std::string& method) {
  path_ = path;
  identity_ = {method, fingerprint(local_.loaded().given(), local_.team())};
}

std::optional<NamedNumbers> Checkpoints::restore() {
  std::error_code unknown;
  const bool exists = local_.team().leads() && std::filesystem::exists(path_, unknown);
  if (local_.team().max(exists ? 1 : 0) == 0) return std::nullopt;
  Checkpoint checkpoint = read_checkpoint(path_, identity_, local_.team());
  if (checkpoint.spread.empty()) return std::nullopt;
  restore_rows(local_, checkpoint);
  unwritten_.reset();
  return std::move(checkpoint.state);
}

void Checkpoints::hold(Evaluator& evaluator, NamedNumbers state) {
  evaluator.request<&Checkpoints::hold_together>();
  unwritten_->state = std::move(state);
}

void Checkpoints::hold_together() {
  const auto add = [this](const std::string& name, auto of_slice) {
    std::vector<Vector>& copies = unwritten_->rows.emplace_back(name, std::vector<Vector>()).second;
    for (size_t s = 0; s < local_.kept().size(); ++s) copies.push_back(of_slice(s));
  };
  const auto rows = [this](size_t s) { return local_.lane(0).slices[s]->function().rows(); };
  unwritten_ = Snapshot();
  add("kept", [&](size_t s) { return local_.kept()[s].dense(rows(s)); });
  for (Index lane = 0; lane < local_.lane_count(); ++lane) {
    const auto& slices = local_.lane(lane).slices;
    add(lane_name("centre", lane), [&](size_t s) { return slices[s]->centre().dense(rows(s)); });
    add(lane_name("scales", lane), [&](size_t s) { return slices[s]->scales(); });
  }
}

std::string Checkpoints::write(Evaluator& evaluator) {
  error_.clear();
  if (unwritten_) evaluator.request<&Checkpoints::write_together>();
  return error_;
}

void Checkpoints::write_together() {
  std::vector<SpreadVector> spread;
  for (const auto& [name, copies] : unwritten_->rows) {
    spread.push_back(spread_over_rows(local_, name, copies));
  }
  try {
    write_checkpoint(path_, identity_, unwritten_->state, spread, local_.team());
    unwritten_.reset();
  } catch (const Error& error) {
    error_ = error.what();
  }
}

}  // namespace sesqm
