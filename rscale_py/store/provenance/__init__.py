"""Why each derived fact holds, as facts and inferences. `services/explanation` renders them."""
