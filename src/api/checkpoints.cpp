#include "api/checkpoints.h"

#include <algorithm>
#include <filesystem>
#include <numeric>

#include "sesqm/error.h"

namespace sesqm {
namespace {

// Their numbers date from releases that ran several starts side by side.
constexpr const char* kCentre = "centre_0";
constexpr const char* kScales = "scales_0";

/// This rank's rows of a vector over all blocks. It refers to the slices' parts.
SpreadVector spread_over_rows(LocalProblem& local, std::string name,
                              const std::vector<Vector>& parts) {
  SpreadVector spread{std::move(name), local.overview().rows, {}, {}};
  const auto& slices = local.slices();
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
  const BlockFunction& function = local.slices()[slice]->function();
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
      BlockSlice& slice = *local.slices()[s];
      slice.centre().assign(read_slice(local, s, checkpoint.spread.at(kCentre)));
      slice.scales() = read_slice(local, s, checkpoint.spread.at(kScales));
    }
  });
  for (const auto& slice : local.slices()) slice->state_changed();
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
  const auto& slices = local_.slices();
  const auto rows = [&](size_t s) { return slices[s]->function().rows(); };
  unwritten_ = Snapshot();
  add("kept", [&](size_t s) { return local_.kept()[s].dense(rows(s)); });
  add(kCentre, [&](size_t s) { return slices[s]->centre().dense(rows(s)); });
  add(kScales, [&](size_t s) { return slices[s]->scales(); });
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
