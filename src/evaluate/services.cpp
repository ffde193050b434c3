#include "evaluate/services.h"

#include <vector>

namespace sesqm {
namespace {

std::vector<Services::Call>& listed_requests() {
  static std::vector<Services::Call> requests;
  return requests;
}

}  // namespace

Index Services::list(Call call) {
  listed_requests().push_back(call);
  return std::ssize(listed_requests()) - 1;
}

void Services::carry_out(Index number, const Arguments& arguments) {
  listed_requests().at(number)(*this, arguments);
  for (Vector& vector : received_) {
    if (vector.size() > local_.overview().variables) vector.resize(0);
  }
}

const Vector& Services::broadcast_vector(const Arguments& arguments, size_t k) {
  if (k == 0 && arguments.has_point) return *arguments.vectors[0];
  const Team& team = local_.team();
  if (!team.leads()) received_[k].resize(static_cast<Index>(arguments.numbers[k]));
  // Rank 0 only sends it.
  Vector& vector = team.leads() ? const_cast<Vector&>(*arguments.vectors[k]) : received_[k];
  team.broadcast(as_span(vector));
  return vector;
}

}  // namespace sesqm
