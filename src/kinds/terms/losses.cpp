// `losses/NAME`: groups of samples, in a block or in the objective.
#include <fmt/format.h>

#include "kinds/checked_read.h"
#include "kinds/losses/loss_kind.h"
#include "kinds/terms/term_kind.h"
#include "kinds/validate.h"
#include "support/numbers.h"

namespace sesqm {
namespace {

std::string name_of_loss(const Loss& loss, size_t place) {
  return loss.name.empty() ? std::to_string(place) : loss.name;
}

void describe_losses(Block& block, Index n, Part& part) {
  part.parts.push_back(part_of(block.losses, n, block.constant.size(), part.path));
}

const TermKind kLossesTerm({"losses"},
                           {describe_losses, [](const Block& block, Index, double sign) {
                              return losses_are_convex(block.losses, sign);
                            }});

void add_label_warnings(const std::vector<Loss>& losses, const std::string& owner,
                        std::vector<std::string>& warnings) {
  for (size_t k = 0; k < losses.size(); ++k) {
    const Loss& loss = losses[k];
    if (!LossKind::named(loss.kind).takes_labels) continue;
    double least = kInfinity;
    double most = -kInfinity;
    in_slabs(loss.target.size(), [&](Index first, std::span<double> labels) {
      if (least <= 0 && most > 0) return;
      loss.target.read(first, labels);
      least = std::min(least, std::ranges::min(labels));
      most = std::max(most, std::ranges::max(labels));
    });
    if (!(least < most) || (least > 0) != (most > 0)) continue;
    warnings.push_back(fmt::format(
        "{}/losses/{}/target: the labels run from {} to {} and all count as {}, since only a "
        "positive label is +1; give two classes as -1 and 1, or as 0 and 1",
        owner, name_of_loss(loss, k), least, most, most > 0 ? "+1" : "-1"));
  }
}

}  // namespace

Part part_of(Loss& loss, Index variables, Index rows, const std::string& path) {
  const Index samples = loss.target.size();
  const Index classes = std::max<Index>(loss.classes, 1);
  demand(variables % classes == 0 || loss.matrix.columns == 0, path + "@classes",
         fmt::format("is {}, which does not divide the {} variables", classes, variables));
  const char* meaning = loss.classes > 0 ? "[length of target, variables / classes]"
                                         : "[length of target, variables]";
  const Entries targets = loss.classes > 0 ? Entries{Entries::indices, 0, classes - 1} : Entries{};
  Part part{path,
            {{"target", &loss.target, {samples}, "a vector", targets, true},
             {"matrix", &loss.matrix, {samples, variables / classes}, meaning, {}, true},
             {.name = "classes", .value = &loss.classes, .entries = {Entries::positive}},
             {"weights", &loss.weights, {samples}, "one for each target"},
             {.name = "scale", .value = &loss.scale, .entries = {Entries::positive}, .absent = 1}},
            &loss.kind,
            LossKind::kFamily};
  demand(rows >= 0 || !loss.row, path + "/row", "the objective has no rows");
  if (rows >= 0)
    part.fields.push_back(
        {"row", &loss.row, {samples}, "one for each target", {Entries::indices, 0, rows - 1}});
  demand(rows != 0 || samples == 0, path, "its block has no row to add to");
  return part;
}

Part part_of(std::vector<Loss>& losses, Index variables, Index rows, const std::string& owner) {
  Part part{owner + "/losses"};
  for (Loss& loss : losses) {
    const std::string name = name_of_loss(loss, part.parts.size());
    validate_name(name, part.path, "a loss");
    part.parts.push_back(part_of(loss, variables, rows, part.path + "/" + name));
  }
  part.collect = [&losses, variables, rows, owner](const std::vector<std::string>& names) {
    for (const std::string& name : names) losses.push_back({.name = name});
    return part_of(losses, variables, rows, owner).parts;
  };
  return part;
}

bool losses_are_convex(const std::vector<Loss>& losses, double sign) {
  return std::ranges::all_of(losses, [&](const Loss& loss) {
    bool convex = LossKind::named(loss.kind).convex && (loss.weights || sign > 0);
    in_slabs(convex ? loss.weights.size() : 0, [&](Index first, std::span<double> weights) {
      loss.weights.read(first, weights);
      convex = convex && std::ranges::all_of(weights, [&](double w) { return sign * w >= 0; });
    });
    return convex;
  });
}

std::vector<std::string> label_warnings(const Problem& problem) {
  const std::string source = problem.source.empty() ? "" : problem.source + ": ";
  std::vector<std::string> warnings;
  add_label_warnings(problem.objective.losses, source + "objective", warnings);
  for (const Block& block : problem.constraints) {
    add_label_warnings(block.losses, source + "constraints/" + block.name, warnings);
  }
  return warnings;
}

}  // namespace sesqm
