"""Anthropic's messages API."""

import json
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from conversations.llm.messages import ToolCall, Turn
from conversations.llm.providers.base import Ending, Endpoint, Events, Outcome, Request

# The API has no default of its own.
_MAX_TOKENS = 4096
_ENDINGS: dict[str | None, Ending] = {
    "end_turn": "complete",
    "stop_sequence": "complete",
    "tool_use": "complete",
    "refusal": "refused",
}


class Anthropic:
    sdk = "anthropic"
    default_url = "https://api.anthropic.com"

    def body(self, request: Request) -> dict[str, Any]:
        sides = groupby(request.turns, lambda turn: turn.role == "assistant")
        body: dict[str, Any] = {
            "model": request.model,
            "max_tokens": request.max_tokens or _MAX_TOKENS,
            "messages": [
                {
                    "role": "assistant" if from_model else "user",
                    "content": [block for turn in turns for block in _blocks(turn)],
                }
                for from_model, turns in sides
            ],
        }
        if request.system:
            body["system"] = request.system
        if request.tools:
            body["tools"] = [
                {
                    "name": tool.name,
                    "description": tool.description,
                    "input_schema": tool.parameters,
                }
                for tool in request.tools
            ]
        return body

    def connect(self, endpoint: Endpoint, http: Any) -> Any:
        import anthropic

        return anthropic.Anthropic(
            api_key=endpoint.api_key,
            base_url=endpoint.base_url,
            timeout=endpoint.timeout,
            max_retries=0,
            http_client=http,
            # Its spans can hold the prompt and the reply.
            open_telemetry=False,
            # Otherwise ANTHROPIC_CUSTOM_HEADERS can replace the key.
            default_headers={"X-Api-Key": endpoint.api_key},
        )

    def complete(self, client: Any, model: str, body: dict[str, Any]) -> Events:
        message = client.messages.create(**body)
        yield "".join(block.text for block in message.content if block.type == "text")
        yield Outcome(
            _ENDINGS.get(message.stop_reason, "cut_off"),
            [ToolCall(b.id, b.name, b.input) for b in message.content if b.type == "tool_use"],
            getattr(message.usage, "input_tokens", None),
            getattr(message.usage, "output_tokens", None),
        )

    def stream(self, client: Any, model: str, body: dict[str, Any]) -> Events:
        outcome = Outcome()
        calls: dict[int, tuple[Any, list[str]]] = {}
        with client.messages.create(**body, stream=True) as events:
            for event in events:
                if event.type == "message_start":
                    outcome.input_tokens = getattr(event.message.usage, "input_tokens", None)
                elif event.type == "content_block_start":
                    if event.content_block.type == "tool_use":
                        calls[event.index] = event.content_block, []
                    elif event.content_block.type == "text":
                        yield event.content_block.text
                elif event.type == "content_block_delta":
                    if event.delta.type == "text_delta":
                        yield event.delta.text
                    elif event.delta.type == "input_json_delta":
                        calls[event.index][1].append(event.delta.partial_json)
                elif event.type == "message_delta":
                    outcome.ending = _ENDINGS.get(event.delta.stop_reason, "cut_off")
                    outcome.output_tokens = getattr(event.usage, "output_tokens", None)
        if outcome.ending == "complete":
            outcome.tool_calls = [
                ToolCall(block.id, block.name, json.loads("".join(pieces) or "{}"))
                for block, pieces in calls.values()
            ]
        yield outcome


def _blocks(turn: Turn) -> Iterator[dict[str, Any]]:
    if turn.role == "tool":
        yield {"type": "tool_result", "tool_use_id": turn.answers, "content": turn.text}
    elif turn.text.strip():
        yield {"type": "text", "text": turn.text}
    for call in turn.tool_calls:
        yield {"type": "tool_use", "id": call.id, "name": call.name, "input": call.arguments}
